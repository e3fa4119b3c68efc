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
from fairim_torch.engines.placement import free_gpu_memory, place
from fairim_torch.errors import unknown_choice
from fairim_torch.memory import SHARE_OF_FREE_MEMORY, parse_memory, usable_memory
from fairim_torch.memory import is_out_of_memory as is_out_of_memory
from fairim_torch.memory import size_in_words as size_in_words
from fairim_torch.settings import Choice, switch, whole_number
from fairim_torch.sparse import compiled_kernels
from fairim_torch.sparse.csr import Kernels
from fairim_torch.sparse.tensor_kernels import TensorKernels

OPTIONS = ("engine", "threads", "memory", "strict")
# The part of the budget for a batch in flight; the network and the stored rows get the rest.
SCRATCH_SHARE = 0.25
# On a CPU, a network for which the usual budget is tight gets about twice what its own tables take,
# up to this share of what is free.
AMPLE_BYTES_PER_ARC, LARGEST_SHARE = 110, 0.9
STAGES = ("sampling", "frank_wolfe", "local_search", "bound", "evaluation")


@dataclass(frozen=True)
class Hardware:
    requested: str
    device: torch.device
    engine: str
    threads: int
    memory: int
    rank: int = 0
    ranks: int = 1
    warnings: tuple[str, ...] = ()
    # How many solves hold their rows at once, and so share the memory for rows.
    solves: int = 1

    @property
    def kernels(self) -> Kernels:
        if self.device.type == "cpu" and self.engine != "matmul":
            return cast(Kernels, compiled_kernels)
        return TensorKernels(self.scratch)

    @property
    def scratch(self) -> int:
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
        return torch_threads(self.threads)

    def describe(self) -> dict[str, Any]:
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
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def kernels_on(device: torch.device) -> Kernels:
    """For tensors that a caller has placed."""
    if device.type == "cuda":
        return TensorKernels(int(SCRATCH_SHARE * SHARE_OF_FREE_MEMORY * free_gpu_memory(device)))
    return cast(Kernels, compiled_kernels)


def choose_hardware(choice: Choice, network: Network | None = None) -> Hardware:
    """With the `network`, `device=auto` keeps a job that is too small to gain on the CPU."""
    options = choice.options
    for key in options.keys() - OPTIONS:
        raise unknown_choice("device option", key, OPTIONS)
    rank, ranks = 0, 1
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        rank, ranks = torch.distributed.get_rank(), torch.distributed.get_world_size()
    neighbours = int(os.environ.get("LOCAL_WORLD_SIZE", ranks)) if ranks > 1 else 1
    threads = whole_number("device.threads", options.get("threads", core_share(neighbours)), 1)
    memory = parse_memory(options["memory"]) if "memory" in options else None
    device, engine, warnings = place(
        choice.name,
        options.get("engine", "auto"),
        switch("device.strict", options.get("strict", False)),
        None if network is None else network.arcs,
        ranks,
    )
    if memory is None:
        free = free_gpu_memory(device) if device.type == "cuda" else usable_memory(neighbours)
        memory = int(SHARE_OF_FREE_MEMORY * free)
        if network is not None and device.type == "cpu":
            memory = max(memory, min(AMPLE_BYTES_PER_ARC * network.arcs, int(LARGEST_SHARE * free)))
    if ranks > 1:
        # The ranks must take the same decisions, so all work to the smallest budget.
        agreed = torch.tensor([memory], device=device)
        torch.distributed.all_reduce(agreed, torch.distributed.ReduceOp.MIN)
        memory = int(agreed)
    return Hardware(choice.name, device, engine, threads, memory, rank, ranks, warnings)
