# @package _global_
# Generated stand-ins for the paper's private networks of homeless youth.
dataset:
  name: youth
  index: 0  # 0 to 3
groups: race
k: 15
