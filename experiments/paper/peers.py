"""Other people's fair solvers beside ours, all scored by the benchmarks' referee.

Each peer runs unchanged, from the user's own copy, with the settings of its own experiments.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path

import networkx as nx
import numpy as np

import fairim_torch as fairim
from experiments.benchmarks.networks import Case
from experiments.benchmarks.referee import Referee
from experiments.paper.plan import BECKER, BSM, OURS, Run

CASCADES = 100_000
# BSM maximises reach while the worst group keeps the share TAU of the most it could get.
TAU, BSM_EPSILON, IMM_EPSILON = 0.8, 0.05, 0.1
TIM_EPSILON = 0.1


@dataclass(frozen=True)
class Found:
    """Lists and their chances, or with `independent`, lists of one that are each drawn apart.

    A method that was stopped, or gave no answer, has no lists.
    """

    method: str
    seconds: float
    sets: list[list[int]]
    chances: list[float]
    independent: bool = False


def contest(graph, run: Run, keys: dict, peer: Path | None) -> list[dict]:
    """A row for each method of the entrant `run.solver`, whose copy is at `peer`."""
    case = Case(run.dataset, graph)
    groups = list(case.members(run.groups.split("+")).values())
    entrants = {
        OURS: partial(ours, case, keys),
        BSM: partial(bsm, case, groups, run, peer),
        BECKER: partial(becker, case, groups, run, peer),
    }
    return [scored(found, case, groups, run.p) for found in entrants[run.solver]()]


def scored(found: Found, case: Case, groups: list[np.ndarray], p: float) -> dict:
    """A lottery's worst group is that with the least share in expectation over the draw."""
    row = {"method": found.method, "spent": found.seconds, "lists": len(found.sets)}
    if not found.sets:
        return row | {"min_fraction": None, "influence": None}
    reached = chances_of(found, case, p)
    worst = min(reached[members].mean() for members in groups)
    return row | {"min_fraction": float(worst), "influence": float(reached.sum())}


def chances_of(found: Found, case: Case, p: float) -> np.ndarray:
    if not found.independent:
        return np.array(found.chances) @ case.referee(p).chances(found.sets, CASCADES)
    # An extra person, the only seed, reaches each of the others with their chance of being drawn.
    draws = np.array([(case.nodes, person) for (person,) in found.sets]).T
    chances = np.concatenate([np.full(case.arcs.shape[1], p), found.chances])
    referee = Referee.of(case.nodes + 1, np.hstack([case.arcs, draws]), chances)
    return referee.chances([[case.nodes]], CASCADES)[0, :-1]


def timed(call: Callable, *arguments, **keys) -> tuple:
    start = time.process_time()
    return call(*arguments, **keys), time.process_time() - start


def ours(case: Case, keys: dict) -> Iterator[Found]:
    """Whole calls, so the times include the bound and the evaluation, which no peer gives."""
    solve = partial(timed, fairim.solve, case.data, **keys | {"demands": False})
    maximin, spent = solve(concept="maximin")
    yield Found("ours: maximin", spent, [case.positions(maximin.seeds)], [1.0])
    floor, more = solve(concept=fairim.options.floor(TAU * maximin.min_fraction))
    yield Found("ours: floor", spent + more, [case.positions(floor.seeds)], [1.0])
    result, spent = solve(concept="lottery")
    sets = [case.positions(seeds) for seeds in result.lottery.sets]
    yield Found("ours: lottery", spent, sets, list(result.lottery.probabilities))


def bsm(case: Case, groups: list[np.ndarray], run: Run, checkout: Path) -> Iterator[Found]:
    """Wang et al.'s three methods for any number of groups. Each time includes the sampling."""
    sys.path.insert(0, str(checkout))
    try:
        methods, imm = import_module("inf_max.algo_im"), import_module("inf_max.imm")
    finally:
        sys.path.pop(0)
    graph = nx.empty_graph(case.nodes, nx.DiGraph)
    graph.add_edges_from(case.arcs.T.tolist(), weight=run.p)
    members = [set(np.flatnonzero(mask).tolist()) for mask in groups]
    labels = np.argmax(groups, 0).tolist()
    (roots, rr_sets), sampling = timed(imm.IMM(graph, True, case.nodes, run.k, IMM_EPSILON).run)
    calls = {
        "Wang: Saturate": (methods.saturate_im,),
        "Wang: BSM-TSGreedy": (methods.bsm_tsgreedy_im, TAU),
        "Wang: BSM-Saturate": (methods.bsm_saturate_im, BSM_EPSILON, TAU),
    }
    for name, (method, *options) in calls.items():
        problem = rr_sets, roots, run.k, case.nodes, *options, labels, members
        (seeds, _), spent = timed(method, *problem)
        yield Found(name, sampling + spent, [seeds] if seeds else [], [1.0])


def becker(case: Case, groups: list[np.ndarray], run: Run, program: Path) -> Iterator[Found]:
    """Becker et al.'s lotteries, over sets and over people."""
    yield (over_sets := becker_lottery(case, groups, run, program, "set"))
    # The two differ only in what one loop tallies, so the second would be stopped too.
    if over_sets.sets:
        yield becker_lottery(case, groups, run, program, "node")


def becker_lottery(
    case: Case, groups: list[np.ndarray], run: Run, program: Path, setting: str
) -> Found:
    """Stopped after `run.seconds` of CPU time."""
    import resource  # Not on Windows, where the other studies still run.

    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (int(run.seconds), int(run.seconds) + 1))
        # The signal that stops it would leave a core file.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    with tempfile.TemporaryDirectory() as folder:
        write_for_becker(Path(folder), case, groups, run.p)
        answer = Path(folder, "lottery.txt")
        flags = {"model": "IC", "dataset": folder, "epsilon": TIM_EPSILON, "k": run.k}
        flags |= {"setting": setting, "file_name": answer}
        words = [word for flag, value in flags.items() for word in (f"-{flag}", str(value))]
        before = os.times()
        done = subprocess.run([program, *words], capture_output=True, text=True, preexec_fn=limit)
        spent = sum(os.times()[2:4]) - sum(before[2:4])
        if done.returncode not in (0, -signal.SIGXCPU):
            said = (done.stdout + done.stderr)[-500:]
            raise fairim.FairimError(f"{program} failed with status {done.returncode}:\n{said}")
        # After a line with the time, each line is a list and then its chance.
        lines = [] if done.returncode else answer.read_text().splitlines()[1:]
    rows = [line.split() for line in lines]
    sets, chances = [list(map(int, row[:-1])) for row in rows], [float(row[-1]) for row in rows]
    return Found(f"Becker: {setting} lottery", spent, sets, chances, setting == "node")


def write_for_becker(folder: Path, case: Case, groups: list[np.ndarray], p: float) -> None:
    # It knows only the people on some arc, so the others get a loop, as in its own generator.
    alone = np.setdiff1d(np.arange(case.nodes), case.arcs)
    arcs = [f"{tail} {head} {p}" for tail, head in case.arcs.T] + [f"{v} {v} 0" for v in alone]
    members = [" ".join(map(str, [i, *np.flatnonzero(mask)])) for i, mask in enumerate(groups)]
    (folder / "graph_ic.txt").write_text("\n".join(arcs) + "\n")
    (folder / "attribute.txt").write_text(f"n={case.nodes}\nm={len(arcs)}\n")
    (folder / "community.txt").write_text("\n".join([str(len(groups)), *members]) + "\n")
