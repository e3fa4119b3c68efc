"""Timing calls and whole commands side by side."""

import json
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Hashable, Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import median
from typing import Any

import fairim_torch as fairim
from experiments.benchmarks.networks import REAL, Case

K = 50
# A child's peak memory starts at its parent's, so a small process stands between the two.
LAUNCHER = """
import json, os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(json.dumps([time.perf_counter() - start, usage.ru_maxrss]))
sys.exit(os.waitstatus_to_exitcode(status))
"""
BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def device(options: Namespace, **more: Any) -> dict[str, Any]:
    """Strict, so that a CPU's figures are never taken for a GPU's."""
    return {"name": options.device, "strict": True, **more}


def repeats(case: Case, options: Namespace) -> int:
    return options.repeats if case.name in REAL else options.large_repeats


def solve(
    case: Case, options: Namespace, concept: Any = "total", threads: int | None = None, **keys: Any
) -> fairim.Result:
    """The weighted cascade with k = 50, unless `keys` say otherwise."""
    keys = {"k": K, "seed": options.seed, "model": "weighted_cascade", **keys}
    hardware = device(options, threads=threads)
    return fairim.solve(case.data, groups=case.groups, concept=concept, device=hardware, **keys)


def to_seeds(result: fairim.Result) -> float:
    """From the loaded network to the seeds: no evaluation and no certificate."""
    return result.seconds["sample"] + result.seconds["solve"]


def timed(call: Callable[..., Any], *arguments: Any, **keys: Any) -> float:
    start = time.perf_counter()
    call(*arguments, **keys)
    return time.perf_counter() - start


def in_turn(calls: Mapping[Hashable, Callable[[], Any]], times: int) -> dict[Any, list]:
    """The calls take turns, so that a busy spell of the machine falls on all alike."""
    results: dict[Any, list] = {name: [] for name in calls}
    for _ in range(times):
        for name, call in calls.items():
            results[name].append(call())
    return results


def medians(calls: Mapping[Hashable, Callable[[], float]], times: int) -> dict[Any, float]:
    return {name: median(values) for name, values in in_turn(calls, times).items()}


def python(*arguments: str) -> Cost:
    command = [sys.executable, "-c", LAUNCHER, sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"python {' '.join(arguments)} failed:\n{done.stderr}")
    spent, peak = json.loads(done.stdout)
    return Cost(spent, peak * BYTES_PER_RSS_UNIT / 1e6)


def bare_import() -> Cost:
    return python("-c", "import torch, torch_geometric")


def command(options: Namespace, *overrides: str) -> Cost:
    """A whole run of the command, from the start of Python to its last file."""
    with tempfile.TemporaryDirectory() as folder:
        place = [f"device={options.device}", "device.strict=true", f"hydra.run.dir={folder}"]
        return python("-m", "fairim_torch.run", *overrides, f"seed={options.seed}", *place)


def file_overrides(edges: Path, nodes: Path | None, groups: str | None) -> list[str]:
    people = [f"dataset.nodes={nodes}", f"groups={groups}"] if nodes else []
    return ["dataset=file", f"dataset.edges={edges}", *people, f"k={K}"]


def typical(costs: list[Cost]) -> Cost:
    """The median of each figure."""
    return Cost(*map(median, zip(*map(astuple, costs), strict=True)))


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
