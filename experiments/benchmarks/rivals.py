"""Other tools, each optional. A solver is a function of epsilon that gives seconds and seeds."""

import array
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmarks.measuring import K, timed
from experiments.benchmarks.networks import Case, write_arcs

Solver = Callable[[float], tuple[float, list[int]]]
# Four times PaC-IM's default, since the comparison is about the best seeds.
PACIM_SKETCHES = 1024


def installed(package: str) -> bool:
    return find_spec(package) is not None


def subsim(binary: Path, case: Case, folder: Path) -> Solver:
    """The time is SUBSIM's own figure, which leaves out its loading. It has one thread."""

    def call(*arguments: str) -> str:
        command = [str(binary), f"-dir={folder}", "-gname=graph", *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    write_arcs(case, folder / "graph", f"{case.nodes} {case.arcs.shape[1]}", " ")
    call("-func=format", "-pdist=wc")
    last_second = 0

    def solve(epsilon: float) -> tuple[float, list[int]]:
        nonlocal last_second
        # Its random seed is the clock's second, so two runs within one would be the same run.
        time.sleep(max(0.0, last_second + 1.05 - time.time()))
        with tempfile.TemporaryDirectory() as out:
            printed = call("-func=im", f"-seedsize={K}", f"-eps={epsilon}", f"-outpath={out}")
            last_second = int(time.time())
            (seeds,) = Path(out, "seed").iterdir()
            spent = re.search(r"Time \(sec\): (\S+)", printed)[1]
            return float(spent), list(map(int, seeds.read_text().split()))

    return solve


def pacim(binary: Path, case: Case, p: float, k: int, folder: Path) -> tuple[float, list[int]]:
    """PaC-IM on one thread, for ties that run both ways. It solves twice, and times the second."""
    tails, heads = case.arcs[:, np.lexsort(case.arcs[::-1])]
    # It takes a graph as symmetric only if the file's name says so.
    path = folder / "graph_sym.adj"
    numbers = np.concatenate(
        [[case.nodes, len(heads)], tails.searchsorted(range(case.nodes)), heads]
    )
    np.savetxt(path, numbers, "%d", header="AdjacencyGraph", comments="")
    command = [binary, path, "-k", k, "-R", PACIM_SKETCHES, "-UIC", p, "-compact", 1, "-t", 1]
    threads = os.environ | {"PARLAY_NUM_THREADS": "1"}
    done = subprocess.run(
        list(map(str, command)), env=threads, check=True, capture_output=True, text=True
    )
    spent, seeds = re.search(r"average total time: (\S+)\s+seeds:(.*)", done.stdout).groups()
    return float(spent), list(map(int, seeds.split()))


def opim(case: Case) -> Solver:
    """pynetim's OPIM-C, on a graph that is built beforehand. It has one thread."""
    from pynetim import IMGraph
    from pynetim.algorithms import OPIMCAlgorithm

    arcs = list(zip(*case.arcs.tolist(), strict=True))
    graph = IMGraph(arcs, case.weighted_cascade.tolist(), directed=True, renumber=False)

    def solve(epsilon: float) -> tuple[float, list[int]]:
        start = time.perf_counter()
        seeds = OPIMCAlgorithm(graph, model="IC").run(k=K, epsilon=epsilon)
        return time.perf_counter() - start, list(seeds)

    return solve


def cynetdiff(case: Case, seeds: list[int]) -> Callable[[int], float]:
    """The seconds that a number of weighted cascades take, in its own compiled loop."""
    model = cynetdiff_model(case, case.weighted_cascade)
    return lambda cascades: timed(model.compute_marginal_gains, seeds, [], cascades)


def cynetdiff_model(case: Case, chances: np.ndarray | float) -> Any:
    """Its independent cascade, with one chance for all arcs or one for each."""
    from cynetdiff.models import IndependentCascadeModel

    order = case.arcs[0].argsort(kind="stable")
    tails, heads = case.arcs[:, order]
    starts = array.array("I", tails.searchsorted(range(case.nodes)).astype("uint32").tobytes())
    edges = array.array("I", heads.astype("uint32").tobytes())
    if isinstance(chances, float):
        return IndependentCascadeModel(starts, edges, activation_prob=chances)
    each = array.array("f", chances[order].astype("f").tobytes())
    return IndependentCascadeModel(starts, edges, activation_probs=each)
