"""A sweep worker's share of its machine: a GPU, cores and memory."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fairim_torch.cores import allowed_cores
from fairim_torch.gpus import GpuError

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True)
class WorkerPlace:
    """One of `on_machine` workers that share a machine, and of `on_gpu` that share its GPU."""

    on_machine: int = 1
    on_gpu: int = 1

    def share(self, device: "torch.device", arcs: int) -> dict[str, int]:
        """The `device.threads` and `device.memory` of a job that runs on `device`."""
        from fairim_torch.hardware import memory_budget

        threads = max(1, allowed_cores() // self.on_machine)
        memory = memory_budget(device, arcs, self.on_machine, self.on_gpu)
        return {"threads": threads, "memory": memory}


def take_place(number: int, on_machine: int, gpus: int, one_per_gpu: bool) -> WorkerPlace | None:
    """Make worker `number`'s GPU the current one. None if, at one a GPU, none is left for it."""
    if not gpus:
        return WorkerPlace(on_machine)
    if one_per_gpu:
        if number >= gpus:
            return None
        on_machine = min(on_machine, gpus)
    import torch

    try:
        torch.cuda.set_device(number % gpus)
    except RuntimeError as error:
        # Its jobs would otherwise go to the first GPU, which is another worker's.
        if gpus > 1:
            raise GpuError(f"cuda:{number % gpus} cannot be started: {error}") from error
    return WorkerPlace(on_machine, math.ceil(on_machine / gpus))


def usable_gpus() -> int:
    """How many GPUs torch can use. It counts them even under a driver that is too old for it."""
    import torch

    return torch.cuda.device_count() if torch.cuda.is_available() else 0
