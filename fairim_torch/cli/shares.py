"""A sweep worker's share of its machine: a GPU, cores and memory."""

import math
import os
from dataclasses import dataclass

import psutil

from fairim_torch.cores import allowed_cores


@dataclass(frozen=True)
class Place:
    """One of `neighbours` workers on a machine, and of `on_gpu` on its GPU (0 without one)."""

    neighbours: int = 1
    on_gpu: int = 0

    def share(self, device: str) -> dict[str, int]:
        """The values of `device.threads` and `device.memory` that leave the others theirs."""
        from fairim_torch.hardware import SHARE_OF_FREE_MEMORY

        if self.on_gpu and device != "cpu":
            import torch

            free = torch.cuda.mem_get_info()[0] / self.on_gpu
        else:
            free = usable_memory() / self.neighbours
        threads = max(1, usable_cores() // self.neighbours)
        return {"threads": threads, "memory": int(SHARE_OF_FREE_MEMORY * free)}


def take_place(number: int, neighbours: int, gpus: int, one_per_gpu: bool) -> Place | None:
    """Make worker `number`'s GPU the current one. None if, at one a GPU, none is left for it."""
    if not gpus:
        return Place(neighbours)
    if one_per_gpu:
        if number >= gpus:
            return None
        neighbours = min(neighbours, gpus)
    import torch

    torch.cuda.set_device(number % gpus)
    return Place(neighbours, math.ceil(neighbours / gpus))


def usable_cores() -> int:
    """The cores that this process may use, and no more than Slurm granted it."""
    cores = allowed_cores()
    return min(cores, int(os.environ.get("SLURM_CPUS_PER_TASK", cores)))


def usable_memory() -> int:
    """Free bytes, or what Slurm granted if that is less: it kills a job that takes more."""
    free: int = psutil.virtual_memory().available
    granted = int(os.environ.get("SLURM_MEM_PER_NODE", 0)) * 2**20
    return min(free, granted or free)
