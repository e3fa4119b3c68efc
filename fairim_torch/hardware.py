"""Where a job runs: the device, the engine, threads, memory and ranks."""

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import psutil
import torch
from torch import Tensor

from fairim_torch.cores import core_share
from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.settings import Choice, switch, whole_number
from fairim_torch.sparse import compiled_kernels, tensor_kernels
from fairim_torch.sparse.rows import Kernels

DEVICES = ("auto", "cpu", "cuda")
ENGINES = ("fused", "matmul")
OPTIONS = ("engine", "threads", "memory", "strict")
# Leaves room for the allocator's slack and for the user's other work.
SHARE_OF_FREE_MEMORY = 0.6
# The part of the budget for a batch in flight; the network and the stored rows get the rest.
SCRATCH_SHARE = 0.25
UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}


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
        return cast(Kernels, compiled_kernels if self.engine == "fused" else tensor_kernels)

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
        return {
            "requested": self.requested,
            "used": str(self.device.type),
            "engine": self.engine,
            "threads": self.threads,
            "memory": self.memory,
            "ranks": self.ranks,
        }


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def choose_hardware(choice: Choice) -> Hardware:
    options = choice.options
    for key in options.keys() - OPTIONS:
        raise unknown_choice("device option", key, OPTIONS)
    device, warnings = _device(choice.name, switch("device.strict", options.get("strict", False)))
    engine = options.get("engine", "auto")
    if engine == "auto":
        engine = "fused" if device.type == "cpu" else "matmul"
    if engine not in ENGINES:
        raise unknown_choice("engine", engine, ENGINES)
    if engine == "fused" and device.type != "cpu":
        raise FairimError("device.engine=fused runs on a CPU only. Use matmul, or device=cpu.")
    rank, ranks = 0, 1
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        rank, ranks = torch.distributed.get_rank(), torch.distributed.get_world_size()
    neighbours = int(os.environ.get("LOCAL_WORLD_SIZE", ranks)) if ranks > 1 else 1
    threads = whole_number("device.threads", options.get("threads", core_share(neighbours)), 1)
    if "memory" in options:
        memory = parse_memory(options["memory"])
    elif device.type == "cuda":
        memory = int(SHARE_OF_FREE_MEMORY * torch.cuda.mem_get_info(device)[0])
    else:
        memory = int(SHARE_OF_FREE_MEMORY * psutil.virtual_memory().available / neighbours)
    if ranks > 1:
        # The ranks must take the same decisions, so all work to the smallest budget.
        agreed = torch.tensor([memory], device=device)
        torch.distributed.all_reduce(agreed, torch.distributed.ReduceOp.MIN)
        memory = int(agreed)
    return Hardware(choice.name, device, engine, threads, memory, rank, ranks, warnings)


def _device(name: str, strict: bool) -> tuple[torch.device, tuple[str, ...]]:
    if name not in DEVICES and not re.fullmatch(r"cuda:\d+", name):
        raise unknown_choice("device", name, DEVICES)
    if name != "cpu" and torch.cuda.is_available():
        index = int(name[5:]) if ":" in name else torch.cuda.current_device()
        if index >= torch.cuda.device_count():
            raise FairimError(f"There is no {name}: torch sees {torch.cuda.device_count()} GPUs.")
        return torch.device("cuda", index), ()
    if not name.startswith("cuda"):
        return torch.device("cpu"), ()
    if strict:
        raise FairimError(
            "device=cuda was asked for with device.strict=true, but torch finds no GPU. "
            "Use device=cpu, or install a CUDA build of torch on a machine with a GPU."
        )
    return torch.device("cpu"), (
        "device=cuda was asked for, but torch finds no GPU, so this ran on the CPU. "
        "device.strict=true makes that an error.",
    )


def parse_memory(value: Any) -> int:
    """Bytes, from a count of them or from text such as 2GB or 512MiB."""
    if isinstance(value, Real) and not isinstance(value, bool) and 1 <= float(value) < 2**62:
        return int(float(value))
    found = re.fullmatch(r"(\d+\.?\d*)\s*(?:([kmgt])(i?))?b?", str(value).strip().lower())
    if found is None or float(found[1]) < (1e-3 if found[2] else 1):
        raise FairimError(f"device.memory must be a size such as 2GB or 500MB, not {value!r}.")
    unit = found[2] or ""
    return int(float(found[1]) * (1024 ** list(UNITS).index(unit) if found[3] else UNITS[unit]))


def size_in_words(size: float) -> str:
    """A size as `device.memory` takes it, rounded up."""
    unit = "g" if size >= 10 * UNITS["g"] else "m" if size >= UNITS["m"] else "k"
    return f"{-int(-size // UNITS[unit])}{unit.upper()}B"


def is_out_of_memory(error: BaseException) -> bool:
    """cuSPARSE and the CPU's allocator report it in words, not by type."""
    words = ("out of memory", "insufficient resources", "can't allocate memory")
    typed = isinstance(error, torch.OutOfMemoryError | MemoryError)
    return typed or any(phrase in str(error).lower() for phrase in words)
