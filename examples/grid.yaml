# Your own code beside the built-ins: runner launch examples/grid.yaml --output results/examples
algorithms:
  - desp
  - {name: evolution_strategy.py:EvolutionStrategy, label: es, offspring: [5, 20]}
  - scipy_de.py:scipy_de
functions:
  - sphere
  - {name: objective.py:ridge, bounds: [-5, 5], optimum: 0, steepness: 10}
  - {name: objective.py:alpine, bounds: [-10, 10], optimum: 0, vectorized: true}
dimensions: 5
seeds: 3
budget: 1000*D
