# Tunes the constants of `auto` for medium budgets, and tests the winner at another dimension.
algorithms:
  - name: tunable.py:Tunable
    tune:
      scan_points: {low: 12, high: 60}
      restart_share: {low: 0, high: 0.3}
      sigma: {low: 0.05, high: 0.4, log: true}
      gaussian_share: {low: 0.2, high: 0.6}
      individuals: {low: 6, high: 30, log: true}
      generations: {low: 40, high: 200, log: true}
functions: [cec2014]
dimensions: 10
budget: 1000*D
target: 1e-8
tuning: {runs: 2000, seed: 0, test: {functions: [cec2014], dimensions: 20, seeds: 3}}
