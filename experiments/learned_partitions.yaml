# CEC 2013 LSGO. Its development used seeds up to 102.
algorithms: learned_partitions
functions: lsgo
seeds: [201, 202, 203, 204, 205, 206, 207, 208, 209, 210]
budget: 3e6
