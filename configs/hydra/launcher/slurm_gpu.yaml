# Slurm's GPU nodes. Each array task is one worker with one GPU, and does many jobs.
# Add your site's names: hydra.launcher.partition=gpu hydra.launcher.account=lab
defaults:
  - submitit_slurm

gres: gpu:1
cpus_per_task: 4
mem_gb: 32
# The number of workers, and so of GPUs in use at once.
array_parallelism: 8
# A worker that runs out of time is queued again, this many times, and resumes.
timeout_min: 240
max_num_timeout: 10
