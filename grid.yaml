# The DESP paper's four algorithms on six of its functions. `runner init` writes a commented grid.
algorithms: [de, ade, deahcspx, desp]
functions: [sphere, rosenbrock, ackley, griewank, rastrigin, schwefel_2_26]
dimensions: [10, 50]
seeds: 20
budget: 10000*D
