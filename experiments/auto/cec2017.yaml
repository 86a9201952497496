# See docs/studies/auto.md, as for the other grids in this folder.
protocol: cec2017
algorithms: [auto]
dimensions: [10, 30]
seeds: 25
