"""`fairim task=doctor`: what is installed, and whether each engine works here and how fast."""

import os
import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata
from typing import Any, TypeVar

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
from fairim_torch.engines.placement import current_gpu
from fairim_torch.gpus import why_no_gpu, wrong_build
from fairim_torch.hardware import Hardware, choose_hardware, torch_threads
from fairim_torch.memory import size_in_words, usable_memory
from fairim_torch.progress import Silent
from fairim_torch.results import Result
from fairim_torch.settings import Choice, Settings
from fairim_torch.sparse import loop_cache
from fairim_torch.sparse.csr import HOST
from fairim_torch.tasks import run_task

PACKAGES = ("fairim-torch", "torch", "warp-lang", "numba", "numpy", "scipy", "hydra-core")
# Large enough to keep a GPU busy, and small enough for `matmul` on one core.
PEOPLE, SETS, CASCADES, K = 20_000, 100_000, 256, 25
JOB = {"concept": "maximin", "groups": "group", "model": "weighted_cascade", "precision": 0.05}
COLUMNS = "{:<8}{:<8}{:<12}{:>22}{:>20}{:>18}"
# Whole jobs at default settings, which a GPU runs beside the CPU: a dataset, and the settings.
MAXIMIN = {"k": 50, "concept": "maximin", "groups": "group", "model": "weighted_cascade"}
WHOLE_JOBS: list[tuple[dict[str, Any], dict[str, Any]]] = [
    ({"name": "antelope"}, {"k": 25, "concept": "dc", "groups": "ethnicity"}),
    ({"name": "heavy_tailed", "nodes": 50_000}, MAXIMIN),
    ({"name": "heavy_tailed", "nodes": 1_000_000}, MAXIMIN),
]
JOB_COLUMNS = "{:>10}  {:<8}{:<8}{:>9}{:>10}{:>12}{:>11}  {}"
# A GPU may pick other seeds. Two good answers at the default precision are closer than this.
LIKE_WORTH = 0.03

T = TypeVar("T")


@dataclass(frozen=True)
class Trial:
    """What an engine drew, and the seconds for the RR sets, the cascades and a whole solve."""

    drawn: list[Tensor]
    seconds: tuple[float, float, float]


def examine(choice: Choice, say: Callable[[str], None] = print) -> bool:
    """Give `say` the report, line by line. Returns whether each engine agrees with the CPU's."""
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
    working = []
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
        elif device.type == "cuda":
            working.append(Choice(str(device), options))
    if working:
        on_cpu = {key: value for key, value in choice.options.items() if key == "threads"}
        faults += _compare_whole_jobs([Choice("cpu", on_cpu), *working], say)
    say("\n" + ("\n".join(faults) or "Every engine agrees with the CPU's."))
    if not warp.is_installed():
        say(f"The warp engine, made for GPUs, is not installed. {warp.HOW_TO_INSTALL}.")
    return not faults


def tries_a_gpu(choice: Choice) -> bool:
    """Whether `examine` will run on a GPU."""
    return choice.name != "cpu" and torch.cuda.is_available()


def _compare_whole_jobs(devices: list[Choice], say: Callable[[str], None]) -> list[str]:
    """Run each of WHOLE_JOBS on the CPU, which comes first, and on the GPU. Returns the faults."""
    say(
        "\nWhole jobs on generated networks, at default settings, from the loaded network to the "
        "result.\nThe speed-up is over the CPU, and the objective is a share of the CPU's.\n"
    )
    headings = "people", "device", "engine", "seconds", "speed-up", "same seeds", "objective"
    say(JOB_COLUMNS.format(*headings, "seconds by stage"))
    faults = []
    for dataset, keys in WHOLE_JOBS:
        network = data.load_dataset(**dataset)
        for device in devices:
            row = f"{network.nodes:,}", device.name, device.options.get("engine", "fused")
            what = f"On {row[0]} people, the {row[2]} engine"
            try:
                result, seconds = _whole_job(network, keys, device)
            except Exception as error:
                say(JOB_COLUMNS.format(*row, "not run", *[""] * 4).rstrip())
                faults.append(f"{what} gave no answer, because {trouble(error)}.")
                if device is devices[0]:
                    break
                continue
            if device is devices[0]:
                on_cpu, cpu_seconds = result, seconds
            worth = result.objective.value.mean / on_cpu.objective.value.mean
            if abs(worth - 1) > LIKE_WORTH:
                faults.append(f"{what} found an objective of {worth:.1%} of the CPU's.")
            same_seeds = "yes" if set(result.seeds) == set(on_cpu.seeds) else "no"
            stages = ", ".join(f"{stage} {spent:.2f}" for stage, spent in result.seconds.items())
            cells = f"{seconds:.2f}", f"{cpu_seconds / seconds:.2f}", same_seeds, f"{worth:.2%}"
            say(JOB_COLUMNS.format(*row, *cells, stages))
    return faults


def _whole_job(network: data.Network, keys: dict[str, Any], device: Choice) -> tuple[Result, float]:
    """The result and its seconds. A rough solve comes first, to leave out compiling."""
    for effort in ({"samples": 2000, "precision": 0.5}, {}):
        settings = Settings.parse(device={"name": device.name, **device.options}, **keys | effort)
        start = time.perf_counter()
        result = run_task(network, settings, Silent())
    assert isinstance(result, Result)
    return result, time.perf_counter() - start


def _machine() -> Iterator[str]:
    yield f"Python {platform.python_version()} on {platform.platform()}"
    yield ", ".join(f"{name} {_version(name)}" for name in PACKAGES)
    cores = f"{core_share()} of {os.cpu_count()} cores"
    yield f"cpu: {platform.machine()}, {cores} and {size_in_words(usable_memory())} usable"
    if (folder := loop_cache.folder()) is None:
        yield "compiled loops: no folder can cache them, so each run compiles. Set NUMBA_CACHE_DIR."
    else:
        yield f"compiled loops: cached in {folder}"
    if torch.cuda.is_available():
        yield from map(_gpu, range(torch.cuda.device_count()))
        if cure := wrong_build():
            yield cure
    elif cause := why_no_gpu():
        yield f"cuda: torch finds no GPU. {cause}"
    else:
        yield "cuda: none, since " + (
            "torch finds no GPU" if torch.version.cuda else "this build of torch has no CUDA"
        )


def _gpu(index: int) -> str:
    try:
        major, minor = torch.cuda.get_device_capability(index)
        free, total = map(size_in_words, torch.cuda.mem_get_info(index))
    except RuntimeError as error:
        return f"cuda:{index}: {trouble(error)}"
    return (
        f"cuda:{index}: {torch.cuda.get_device_name(index)}, capability {major}.{minor}, "
        f"{free} free of {total}, torch's CUDA {torch.version.cuda}"
    )


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _candidates(choice: Choice) -> list[tuple[torch.device, str]]:
    """`fused`, then the others on the GPU that `choice` names, or without one on the CPU."""
    device = HOST
    if tries_a_gpu(choice):
        index = torch.device(choice.name).index if ":" in choice.name else None
        device = torch.device("cuda", current_gpu() if index is None else index)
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
