"""A sweep worker's share of its machine: a GPU, cores and memory."""

import math
from dataclasses import dataclass

from fairim_torch.cores import allowed_cores
from fairim_torch.memory import SHARE_OF_FREE_MEMORY, usable_memory


@dataclass(frozen=True)
class WorkerPlace:
    """One of `neighbours` workers on a machine, and of `on_gpu` on its GPU (0 without one)."""

    neighbours: int = 1
    on_gpu: int = 0

    def share(self, device: str) -> dict[str, int]:
        """The values of `device.threads` and `device.memory` that leave the others theirs."""
        free = usable_memory(self.neighbours)
        if self.on_gpu and device != "cpu":
            import torch

            on_gpu = torch.cuda.mem_get_info()[0] // self.on_gpu
            # Under `auto` a small job stays on the CPU, so the budget must hold on both.
            free = min(free, on_gpu) if device == "auto" else on_gpu
        threads = max(1, allowed_cores() // self.neighbours)
        return {"threads": threads, "memory": int(SHARE_OF_FREE_MEMORY * free)}


def take_place(number: int, neighbours: int, gpus: int, one_per_gpu: bool) -> WorkerPlace | None:
    """Make worker `number`'s GPU the current one. None if, at one a GPU, none is left for it."""
    if not gpus:
        return WorkerPlace(neighbours)
    if one_per_gpu:
        if number >= gpus:
            return None
        neighbours = min(neighbours, gpus)
    import torch

    torch.cuda.set_device(number % gpus)
    return WorkerPlace(neighbours, math.ceil(neighbours / gpus))


def usable_gpus() -> int:
    """How many GPUs torch can use. It counts them even under a driver that is too old for it."""
    import torch

    return torch.cuda.device_count() if torch.cuda.is_available() else 0


usable_cores = allowed_cores
