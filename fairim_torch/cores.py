"""How many cores this process may keep busy."""

import os


def allowed_cores() -> int:
    """The machine's cores, or those that Slurm or taskset left this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def core_share(neighbours: int = 1) -> int:
    """This process's share among `neighbours`, and no more than OMP_NUM_THREADS."""
    share = max(1, allowed_cores() // neighbours)
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(share, int(limit)) if limit.isdigit() and int(limit) > 0 else share
