# Every key is described in docs/configuration.md. null leaves the choice to the program.
defaults:
  # First, so that a dataset can set its own groups and k.
  - _self_
  - dataset: antelope
  - concept: dc
  - model: ic
  - solver: frank_wolfe
  - device: auto
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

task: solve
# With max_cost, only a k that you set yourself limits the count.
k: 25
seed: 0

groups: null
bins: null
blanks: group

given: null
include: null
exclude: null
candidates: null

costs: null
max_cost: null

attended: null
absent: null
rounds: null

at_most: null
at_least: null
breakdown: null

site: null
names: null
contacts: null

interviewed: null
count: null

adopted: null
checked: null
background: null

precision: null
samples: null

demands: false
people: null
report: true
handover: null
overwrite: false
verbose: false

hydra:
  job:
    name: fairim
  # result.json already holds the whole config.
  output_subdir: null
  sweep:
    # Empty means a folder in multirun/ named by the grid, so that the same command resumes.
    dir: ""
    # A sweep names each job's folder by its settings and data, not by its place in the grid.
    subdir: .
