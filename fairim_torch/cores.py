"""How many cores this process may keep busy."""

import os


def allowed_cores() -> int:
    """The machine's cores, or those that Slurm or taskset left this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # A cluster that does not bind a job to its cores still counts on it to keep to their number.
    return _within("SLURM_CPUS_PER_TASK", cores or 1)


def core_share(neighbours: int = 1) -> int:
    """This process's share among `neighbours`, and no more than OMP_NUM_THREADS."""
    return _within("OMP_NUM_THREADS", max(1, allowed_cores() // neighbours))


def _within(variable: str, cores: int) -> int:
    limit = os.environ.get(variable, "")
    return min(cores, int(limit)) if limit.isdigit() and int(limit) > 0 else cores
