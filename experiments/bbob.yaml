# COCO's large-scale suite, which needs the extra `bbob`.
algorithms:
  - desp
  - {name: desp, selection: partition}
  - ade
  - lshade
  - shade_ils
functions: {name: bbob-largescale, instance: [1, 2, 3]}
dimensions: [40, 160]
seeds: 5
budget: 10000*D
