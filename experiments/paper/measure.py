"""One run, on the public API, as rows of figures."""

import os
from functools import cache
from pathlib import Path

import fairim_torch as fairim
from experiments.paper.plan import CONCEPTS, DEFAULT, OURS, PUBLISHED, YOUTH, Run

ONE_THREAD = {"name": "cpu", "threads": 1}


@cache
def network(dataset: str, index: int):
    """The published networks come from FAIRIM_DATA if it is set, else from the usual cache."""
    folder = os.environ.get("FAIRIM_DATA")
    if dataset == PUBLISHED and folder:
        return fairim.load_network(dataset, index=index, root=Path(folder, "antelope", "original"))
    return fairim.load_network(dataset, index=index)


def settings(run: Run) -> dict:
    return {
        "k": run.k,
        "groups": run.groups.split("+"),
        "model": {"name": "ic", "p": run.p},
        "seed": run.seed,
        "samples": run.samples,
        "precision": run.precision,
        "demands": True,
        "people": False,
        "device": ONE_THREAD,
    }


@cache
def warm_up(solver: str) -> None:
    """Imports and compilation, which are no part of a run's time."""
    keys = {"samples": 500, "precision": 0.2, "device": ONE_THREAD}
    fairim.solve(network(YOUTH, 0), 3, "race", "maximin", solver=solver, **keys)


def measure(run: Run, peer: Path | None = None) -> dict:
    """`peer` is the user's copy of `run.solver`, where that is someone else's."""
    if run.study == "solvers":
        warm_up(run.solver)
    elif run.solver == OURS:
        warm_up(DEFAULT)
    start = _cpu_seconds()
    return {"rows": _rows(run, peer), "cpu_seconds": _cpu_seconds() - start}


def _cpu_seconds() -> float:
    """Of this process and the peers that it ran."""
    return sum(os.times()[:4])


def _rows(run: Run, peer: Path | None) -> list[dict]:
    """Runs with one seed share their samples, demands and cascades, whatever the solver."""
    graph, keys = network(run.dataset, run.index), settings(run)
    if run.study == "ablation":
        from experiments.paper.ablation import ablate

        return ablate(graph, keys, run.concept, run.seconds)
    if run.study == "peers":
        from experiments.paper.peers import contest

        return contest(graph, run, keys, peer)
    if run.study == "exact":
        return [dict(fairim.solve(graph, concept=run.concept, solver="exact", **keys).solver)]
    results = fairim.compare(graph, solver=run.solver, **keys).results
    return [_figures(results[concept]) for concept in CONCEPTS]


def _figures(result: fairim.Result) -> dict:
    return {
        "concept": result.concept,
        "violation": result.mean_violation,
        "min_fraction": result.min_fraction,
        "influence": result.influence.mean,
    }
