"""`fairim task=doctor`: what is installed, and whether each engine works here and how fast."""

import os
import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata
from typing import TypeVar

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.cores import core_share
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.models import build_model
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines import warp
from fairim_torch.engines.choice import engine_for
from fairim_torch.engines.first_contact import everyone_alike, fault_of, in_order, same, trouble
from fairim_torch.hardware import Hardware, choose_hardware, torch_threads
from fairim_torch.memory import size_in_words, usable_memory
from fairim_torch.progress import Silent
from fairim_torch.settings import Choice, Settings
from fairim_torch.sparse.csr import HOST
from fairim_torch.tasks import run_task

PACKAGES = ("fairim-torch", "torch", "warp-lang", "numba", "numpy", "scipy", "hydra-core")
# Large enough to keep a GPU busy, and small enough for `matmul` on one core.
PEOPLE, SETS, CASCADES, K = 20_000, 100_000, 256, 25
JOB = {"concept": "maximin", "groups": "group", "model": "weighted_cascade", "precision": 0.05}
COLUMNS = "{:<8}{:<8}{:<12}{:>22}{:>20}{:>18}"

T = TypeVar("T")


@dataclass(frozen=True)
class Trial:
    """What an engine drew, and the seconds for the RR sets, the cascades and a whole solve."""

    drawn: list[Tensor]
    seconds: tuple[float, float, float]


def examine(choice: Choice, say: Callable[[str], None] = print) -> bool:
    """Say it line by line. Returns whether every engine that was tried agrees with the CPU's."""
    for line in _machine():
        say(line)
    network = data.load_dataset("heavy_tailed", nodes=PEOPLE)
    say(
        f"\nOn a generated network of {network.nodes:,} people and {network.arcs:,} arcs "
        "(weighted cascade).\nIn brackets: the speed as a multiple of the first row's.\n"
    )
    say(
        COLUMNS.format(
            "device", "engine", "same sets", "RR sets a second", "cascades a second", "a solve"
        )
    )
    model, reference, faults = build_model(network, Choice("weighted_cascade")), None, []
    for device, engine in _candidates(choice):
        options = {**choice.options, "engine": engine, "strict": True}
        trial, fault = None, fault_of(engine, device)
        if fault is None:
            try:
                trial = _tried(network, model, Choice(str(device), options))
            except Exception as error:
                fault = trouble(error)
        reference = reference or trial
        if trial is None or reference is None:
            say(COLUMNS.format(str(device), engine, "not run", "", "", "").rstrip())
        else:
            agrees = same(trial.drawn, reference.drawn)
            fault = None if agrees else "its sets or cascades differ from the first row's"
            cells = _speeds(trial, reference)
            say(COLUMNS.format(str(device), engine, "yes" if agrees else "NO", *cells))
        if fault is not None:
            faults.append(f"The {engine} engine cannot be used on {device}, because {fault}.")
    say("\n" + ("\n".join(faults) or "Every engine agrees with the CPU's."))
    if not warp.is_installed():
        say(f"The warp engine, made for GPUs, is not installed. {warp.HOW_TO_INSTALL}.")
    return not faults


def _machine() -> Iterator[str]:
    yield f"Python {platform.python_version()} on {platform.platform()}"
    yield ", ".join(f"{name} {_version(name)}" for name in PACKAGES)
    cores = f"{core_share()} of {os.cpu_count()} cores"
    yield f"cpu: {platform.machine()}, {cores} and {size_in_words(usable_memory())} usable"
    if torch.cuda.is_available():
        for index in range(torch.cuda.device_count()):
            major, minor = torch.cuda.get_device_capability(index)
            free, total = map(size_in_words, torch.cuda.mem_get_info(index))
            yield (
                f"cuda:{index}: {torch.cuda.get_device_name(index)}, capability {major}.{minor}, "
                f"{free} free of {total}, torch's CUDA {torch.version.cuda}"
            )
    elif torch.version.cuda is None:
        yield "cuda: none, since this build of torch has no CUDA"
    elif torch.cuda.device_count():
        yield f"cuda: torch cannot start it. Is the driver too old for CUDA {torch.version.cuda}?"
    else:
        yield "cuda: torch finds no GPU"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _candidates(choice: Choice) -> list[tuple[torch.device, str]]:
    """`fused`, then the others on the GPU that `choice` names, or without one on the CPU."""
    device = HOST
    if choice.name != "cpu" and torch.cuda.is_available():
        index = torch.device(choice.name).index if ":" in choice.name else None
        device = torch.device("cuda", torch.cuda.current_device() if index is None else index)
    others = ["matmul", "warp"] if warp.is_installed() else ["matmul"]
    return [(HOST, "fused"), *((device, engine) for engine in others)]


def _tried(network: data.Network, model: LiveEdgeModel, choice: Choice) -> Trial:
    hardware = choose_hardware(choice)
    engine, plan = engine_for(model, hardware), everyone_alike(model, SETS)
    seeds, one_stratum = model.incoming.lengths.topk(K).indices, torch.zeros(model.nodes).int()
    device = {"name": choice.name, **choice.options}

    def solve(share: float) -> None:
        keys = JOB | ({} if share == 1 else {"samples": 2000, "precision": 0.5})
        run_task(network, Settings.parse(k=K, device=device, **keys), Silent())

    with torch_threads(1):
        sets, sampling = _timed(
            lambda share: engine.rr_sets(plan, torch.arange(int(share * SETS)), UNCUT), hardware
        )
        sums, simulating = _timed(
            lambda share: engine.simulate(seeds, 0, range(int(share * CASCADES)), one_stratum, 1),
            hardware,
        )
    return Trial([*in_order(*sets), *sums], (sampling, simulating, _timed(solve, hardware)[1]))


def _timed(work: Callable[[float], T], hardware: Hardware) -> tuple[T, float]:
    """A small share of the work comes first, to leave out compiling and copying the network."""

    def now() -> float:
        if hardware.device.type == "cuda":
            torch.cuda.synchronize(hardware.device)
        return time.perf_counter()

    work(0.02)
    start = now()
    return work(1), now() - start


def _speeds(trial: Trial, reference: Trial) -> list[str]:
    sampling, simulating, solving = trial.seconds
    figures = f"{SETS / sampling:,.0f}", f"{CASCADES / simulating:,.0f}", f"{solving:.2f} s"
    ratios = (theirs / own for theirs, own in zip(reference.seconds, trial.seconds, strict=True))
    return [f"{figure} ({ratio:.2f})" for figure, ratio in zip(figures, ratios, strict=True)]
