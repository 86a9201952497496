# It needs the extras `bbob` and `bench`.
algorithms:
  - auto
  - ade
  - cmaes
  - de
  - deahcspx
  - desp
  - jade
  - jso
  - learned_partitions
  - lshade
  - lsrtde
  - pso
  - random
  - rde26
  - rdex
  - shade
  - shade_ils
  - {name: minionpy, method: [ARRDE, BIPOP_aCMAES, RCMAES]}
  - pycma
  - {name: scipy, method: [dual_annealing, SLSQP]}
functions: {name: bbob, instance: [1, 2, 3]}
dimensions: [5, 20]
seeds: 1
budget: 1000*D
target: 1e-8
