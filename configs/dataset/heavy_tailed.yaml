# @package _global_
# A generated directed network with heavy-tailed degrees and six groups, for measuring speed.
dataset:
  name: heavy_tailed
  nodes: 100000
  arcs: null  # ten a node
  index: 0
groups: group
k: 50
