"""Which device and which engine a job gets, from what was asked for and what works."""

import re
from typing import NamedTuple

import torch

from fairim_torch.engines import warp
from fairim_torch.engines.first_contact import fault_of
from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.gpus import GpuError, why_no_gpu, wrong_build
from fairim_torch.memory import size_in_words
from fairim_torch.sparse.csr import HOST

DEVICES = ("auto", "cpu", "cuda")
ENGINES = ("fused", "matmul", "warp")
# Below this a CPU is done in about the time that a GPU takes to start: see docs/gpu.md.
FEWEST_ARCS_FOR_A_GPU = 100_000
# With less than this share of a GPU free, a job that lacks memory is better off on another.
NEARLY_FULL = 0.1


class Placement(NamedTuple):
    """Where a job runs, with a warning if that is not what was asked for."""

    device: torch.device
    engine: str
    warnings: tuple[str, ...] = ()


def place(name: str, engine: str, strict: bool, arcs: int | None, ranks: int) -> Placement:
    """Resolve the user's device `name` and `engine`, for a job on so many `arcs`, if known."""
    if name not in DEVICES and not re.fullmatch(r"cuda:\d+", name):
        raise unknown_choice("device", name, DEVICES)
    if engine != "auto" and engine not in ENGINES:
        raise unknown_choice("engine", engine, ENGINES)
    if engine == "warp" and not warp.is_installed():
        raise FairimError(f"device.engine=warp needs NVIDIA Warp. {warp.HOW_TO_INSTALL}.")
    on_cpu = Placement(HOST, "fused" if engine == "auto" else engine)
    # Ranks have met on their GPUs before the network is read, so they stay there.
    small = engine == "auto" and ranks == 1 and arcs is not None and arcs < FEWEST_ARCS_FOR_A_GPU
    if name == "cpu" or (name == "auto" and (small or engine == "fused")):
        return on_cpu
    if not torch.cuda.is_available():
        return on_cpu if name == "auto" else on_cpu._replace(warnings=(_no_gpu(strict),))
    if engine == "fused":
        raise FairimError(
            "device.engine=fused runs on a CPU only. Leave it out, or use device=cpu."
        )
    index = int(name[5:]) if ":" in name else current_gpu()
    if index >= torch.cuda.device_count():
        raise FairimError(f"There is no {name}: torch sees {torch.cuda.device_count()} GPUs.")
    holds = warp.is_installed() and (arcs or 0) <= warp.LONGEST_ARRAY
    engines = ["warp", "matmul"] if engine == "warp" or (engine == "auto" and holds) else ["matmul"]
    return _first_that_works(engines, torch.device("cuda", index), strict, ranks)


def free_gpu_memory(device: torch.device) -> int:
    """The bytes that a job can have: what is free, and what torch keeps from earlier jobs."""
    kept = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return torch.cuda.mem_get_info(device)[0] + kept


def check_gpu(device: torch.device, error: Exception) -> None:
    """After a job failed on `device` with `error`, raise a `GpuError` if the GPU is to blame."""
    if fault := fault_of.__wrapped__("matmul", device):
        raise GpuError(f"{device} fails a test, because {fault}.") from error
    free, total = free_gpu_memory(device), torch.cuda.mem_get_info(device)[1]
    if "memory" in str(error) and free < NEARLY_FULL * total:
        raise GpuError(
            f"Other processes leave {size_in_words(free)} of the {size_in_words(total)} "
            f"on {device}. {error}"
        ) from error


def _first_that_works(
    engines: list[str], device: torch.device, strict: bool, ranks: int
) -> Placement:
    faults: list[str] = []

    def explained(outcome: str) -> str:
        # The cure ends in a command, so it comes last.
        return " ".join([*faults, outcome, wrong_build() or ""]).rstrip()

    for engine in engines:
        fault = fault_of(engine, device)
        if fault is None:
            instead = f"This ran on cuda with the {engine} engine."
            return Placement(device, engine, (" ".join([*faults, instead]),) if faults else ())
        faults.append(f"The {engine} engine cannot be used on {device}, because {fault}.")
        if strict:
            raise GpuError(explained("Without device.strict=true the next engine is taken."))
    if ranks > 1:
        raise GpuError(explained("Start the ranks with device=cpu."))
    return Placement(HOST, "fused", (explained("This ran on cpu with the fused engine."),))


def current_gpu() -> int:
    """The index of the GPU that `device=cuda` means."""
    try:
        return torch.cuda.current_device()
    except RuntimeError:
        # CUDA does not start. Trying the engines gives the same error, and handles it.
        return 0


def _no_gpu(strict: bool) -> str:
    cause = why_no_gpu()
    if strict:
        raise GpuError(
            "device=cuda was asked for with device.strict=true, but torch finds no GPU. "
            + (cause or "Use device=cpu, or a CUDA build of torch on a machine with a GPU.")
        )
    return (
        "device=cuda was asked for, but torch finds no GPU, so this ran on the CPU. "
        f"device.strict=true makes that an error. {cause or ''}"
    ).rstrip()
