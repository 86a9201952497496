algorithms: [auto]
functions: engineering
seeds: 25
budget: 5000*D
