protocol: cec2026
algorithms: [auto, rde26]
