# For the table in docs/how-to/which-algorithm.md, with bbob.yaml.
algorithms: [auto, cmaes, de, jso, rde26]
functions: {name: bbob, instance: [1, 2, 3]}
dimensions: [5, 20]
seeds: 1
budget: [100*D, 10000*D]
target: 1e-8
