# @package _global_
# Generated networks that resemble the published Antelope Valley ones. No download.
dataset:
  name: antelope
  index: 0  # any whole number; each gives another network
groups: ethnicity
k: 25
