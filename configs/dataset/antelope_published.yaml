# @package _global_
# The paper's simulated Antelope Valley networks, downloaded once and checked by SHA-256.
dataset:
  name: antelope_published
  index: 0  # 0 to 23
  root: null  # the folder of graph_spa_500_*.pickle; by default a per-user cache
  url: null  # a mirror to download from
groups: ethnicity
k: 25
