# COCO's large-scale suite, which needs the extra `bbob`. See docs/large-scale.md.
algorithms:
  - desp
  - {name: desp, selection: partition}
  - ade
  - lshade
  - shade_ils
functions: {name: bbob-largescale, instance: 1}  # COCO's own protocol has 15 instances.
dimensions: 80
seeds: 5
budget: 10000*D
