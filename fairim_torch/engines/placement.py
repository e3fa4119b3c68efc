"""Which device and which engine a job gets, from what was asked for and what works."""

import re
from typing import NamedTuple

import torch

from fairim_torch.engines import warp
from fairim_torch.engines.first_contact import fault_of
from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.sparse.csr import HOST

DEVICES = ("auto", "cpu", "cuda")
ENGINES = ("fused", "matmul", "warp")
# Below this a CPU is done in about the time that a GPU takes to start: see docs/gpu.md.
FEWEST_ARCS_FOR_A_GPU = 100_000


class Placement(NamedTuple):
    device: torch.device
    engine: str
    warnings: tuple[str, ...] = ()


def place(name: str, engine: str, strict: bool, arcs: int | None, ranks: int) -> Placement:
    """`name` and `engine` are the user's, and may be "auto". `arcs` is the job's size, if known."""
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
    index = int(name[5:]) if ":" in name else torch.cuda.current_device()
    if index >= torch.cuda.device_count():
        raise FairimError(f"There is no {name}: torch sees {torch.cuda.device_count()} GPUs.")
    holds = warp.is_installed() and (arcs or 0) <= warp.LONGEST_ARRAY
    engines = ["warp", "matmul"] if engine == "warp" or (engine == "auto" and holds) else ["matmul"]
    return _first_that_works(engines, torch.device("cuda", index), strict, ranks)


def free_gpu_memory(device: torch.device) -> int:
    """The driver counts what torch keeps from earlier jobs as taken, though torch reuses it."""
    kept = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return torch.cuda.mem_get_info(device)[0] + kept


def _first_that_works(
    engines: list[str], device: torch.device, strict: bool, ranks: int
) -> Placement:
    faults: list[str] = []
    for engine in engines:
        fault = fault_of(engine, device)
        if fault is None:
            chosen = Placement(device, engine)
            break
        faults.append(f"The {engine} engine cannot be used on {device}, because {fault}.")
        if strict:
            raise FairimError(f"{faults[0]} Without device.strict=true the next engine is taken.")
    else:
        if ranks > 1:
            raise FairimError(f"{' '.join(faults)} Start the ranks with device=cpu.")
        chosen = Placement(HOST, "fused")
    instead = f"This ran on {chosen.device.type} with the {chosen.engine} engine."
    return chosen._replace(warnings=(" ".join([*faults, instead]),) if faults else ())


def _no_gpu(strict: bool) -> str:
    # torch counts GPUs without starting CUDA, so it also counts those that it cannot start.
    unusable = torch.cuda.device_count() > 0
    if strict:
        remedy = "install a CUDA build of torch on a machine with a GPU"
        if unusable:
            remedy = f"update the driver: torch is built for CUDA {torch.version.cuda}"
        raise FairimError(
            "device=cuda was asked for with device.strict=true, but torch finds no GPU"
            f"{' that it can start' if unusable else ''}. Use device=cpu, or {remedy}."
        )
    cause = "finds no GPU"
    if unusable:
        cause += f" that it can start (is the driver too old for CUDA {torch.version.cuda}?)"
    return (
        f"device=cuda was asked for, but torch {cause}, so this ran on the CPU. "
        "device.strict=true makes that an error."
    )
