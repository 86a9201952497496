protocol: cec2022
algorithms: [auto]
