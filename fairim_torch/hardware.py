"""Where a job runs: the device, the engine, threads, memory and ranks."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, cast

import torch
from torch import Tensor

from fairim_torch.cores import core_share
from fairim_torch.data.network import Network
from fairim_torch.engines.placement import Placement, free_gpu_memory, place
from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.memory import SHARE_OF_FREE_MEMORY, parse_memory, usable_memory
from fairim_torch.memory import is_out_of_memory as is_out_of_memory
from fairim_torch.memory import size_in_words as size_in_words
from fairim_torch.settings import Choice, switch, whole_number
from fairim_torch.sparse import compiled_kernels
from fairim_torch.sparse.csr import Kernels
from fairim_torch.sparse.tensor_kernels import TensorKernels

OPTIONS = ("engine", "threads", "memory", "strict")
# The part of the budget for a batch in flight; the network and the RR sets get the rest.
SCRATCH_SHARE = 0.25
# On a CPU, a network for which the usual budget is tight gets about twice what its own tables take,
# up to this share of what is free.
AMPLE_BYTES_PER_ARC, LARGEST_SHARE = 110, 0.9
# The arcs both ways with their coins, which the host holds also for a job on a GPU.
HOST_BYTES_PER_ARC = 32
STAGES = ("sampling", "frank_wolfe", "local_search", "bound", "evaluation")


@dataclass(frozen=True)
class Hardware:
    """What one job runs on. `requested` is the user's `device`, and `memory` is in bytes."""

    requested: str
    device: torch.device
    engine: str
    threads: int
    memory: int
    rank: int = 0
    ranks: int = 1
    warnings: tuple[str, ...] = ()
    # How many solves hold their RR sets at once, and so share the memory for them.
    solves: int = 1

    @property
    def kernels(self) -> Kernels:
        """The operations on sparse matrices that suit the device and the engine."""
        if self.device.type == "cpu" and self.engine != "matmul":
            return cast(Kernels, compiled_kernels)
        return TensorKernels(self.scratch)

    @property
    def scratch(self) -> int:
        """The bytes for the batch that an engine is working on."""
        return int(self.memory * SCRATCH_SHARE)

    def across(self, tensor: Tensor) -> Tensor:
        """A tensor from anywhere, summed over the ranks, on the host. It may be overwritten."""
        if self.ranks > 1:
            tensor = tensor.to(self.device).contiguous()
            torch.distributed.all_reduce(tensor)
        return tensor.cpu()

    def gathered(self, tensor: Tensor) -> Tensor:
        """Every rank's flat tensor, one after another, where this rank's is."""
        if self.ranks == 1:
            return tensor
        sizes = torch.zeros(self.ranks, dtype=torch.int64, device="cpu")
        sizes[self.rank] = len(tensor)
        whole = [tensor.new_empty(size, device=self.device) for size in self.across(sizes).tolist()]
        whole[self.rank] = tensor.to(self.device).contiguous()
        for rank, part in enumerate(whole):
            torch.distributed.broadcast(part, rank)
        return torch.cat(whole).to(tensor.device)

    def all_threads(self) -> AbstractContextManager[None]:
        """A block in which torch uses all of the job's threads."""
        return torch_threads(self.threads)

    def describe(self) -> dict[str, Any]:
        """What a result records under `device`."""
        stages = dict.fromkeys(STAGES, self.device.type)
        # The local search is sequential. Several ranks each repeat Algorithm 1, and must agree.
        stages["local_search"] = "cpu"
        if self.ranks > 1:
            stages["frank_wolfe"] = "cpu"
        return {
            "requested": self.requested,
            "used": str(self.device.type),
            "engine": self.engine,
            "threads": self.threads,
            "memory": self.memory,
            "ranks": self.ranks,
            "stages": stages,
        }


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """A block in which torch uses `count` threads."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def kernels_on(device: torch.device) -> Kernels:
    """The operations on sparse matrices for tensors that the caller has put on `device`."""
    if device.type == "cuda":
        return TensorKernels(int(SCRATCH_SHARE * SHARE_OF_FREE_MEMORY * free_gpu_memory(device)))
    return cast(Kernels, compiled_kernels)


def choose_hardware(choice: Choice, network: Network | None = None) -> Hardware:
    """Resolve the user's `device`. Under `auto`, a small `network` stays on the CPU."""
    options = choice.options
    for key in options.keys() - OPTIONS:
        raise unknown_choice("device option", key, OPTIONS)
    rank, ranks = 0, 1
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        rank, ranks = torch.distributed.get_rank(), torch.distributed.get_world_size()
    on_machine = int(os.environ.get("LOCAL_WORLD_SIZE", ranks)) if ranks > 1 else 1
    threads = whole_number("device.threads", options.get("threads", core_share(on_machine)), 1)
    memory = parse_memory(options["memory"]) if "memory" in options else None
    arcs = None if network is None else network.arcs
    device, engine, warnings = placement_of(choice, arcs, ranks)
    if device.type == "cuda" and network is not None:
        _check_host_holds(network, on_machine)
    if memory is None:
        memory = memory_budget(device, arcs or 0, on_machine)
    elif device.type == "cpu" and _meant_for_a_gpu(choice):
        memory = min(memory, int(LARGEST_SHARE * usable_memory(on_machine)))
    if ranks > 1:
        # The ranks must take the same decisions, so all work to the smallest budget.
        agreed = torch.tensor([memory], device=device)
        torch.distributed.all_reduce(agreed, torch.distributed.ReduceOp.MIN)
        memory = int(agreed)
    return Hardware(choice.name, device, engine, threads, memory, rank, ranks, warnings)


def placement_of(choice: Choice, arcs: int | None, ranks: int = 1) -> Placement:
    """The device and the engine that a job on so many arcs gets."""
    strict = switch("device.strict", choice.options.get("strict", False))
    return place(choice.name, choice.options.get("engine", "auto"), strict, arcs, ranks)


def memory_budget(device: torch.device, arcs: int, on_machine: int = 1, on_gpu: int = 1) -> int:
    """The default `device.memory`, where so many processes share the machine and the GPU."""
    host = usable_memory(on_machine)
    if device.type == "cpu":
        ample = min(AMPLE_BYTES_PER_ARC * arcs, LARGEST_SHARE * host)
        return int(max(SHARE_OF_FREE_MEMORY * host, ample))
    # The host builds the network's tables, and its local search takes a copy of the RR sets' part
    # on the shortlist. So it must have room for all of the budget but the scratch.
    fits_the_host = LARGEST_SHARE * host / (1 - SCRATCH_SHARE)
    return int(min(SHARE_OF_FREE_MEMORY * free_gpu_memory(device) / on_gpu, fits_the_host))


def _meant_for_a_gpu(choice: Choice) -> bool:
    return choice.name.startswith("cuda") or (choice.name == "auto" and torch.cuda.is_available())


def _check_host_holds(network: Network, on_machine: int) -> None:
    needed, host = HOST_BYTES_PER_ARC * network.arcs, usable_memory(on_machine)
    if needed > LARGEST_SHARE * host:
        raise FairimError(
            f"The job runs on a GPU, but the tables of its {network.arcs:,} arcs are built in the "
            f"machine's own memory. That takes at least {size_in_words(needed)}, and "
            f"{size_in_words(host)} is left. Ask for more, as with hydra.launcher.mem_gb or --mem."
        )
