"""One run, on the public API, as rows of figures."""

import os
import time
from functools import cache
from pathlib import Path

import fairim_torch as fairim
from experiments.paper.plan import PUBLISHED, Run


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
        "device": {"name": "cpu", "threads": 1},
    }


def measure(run: Run) -> dict:
    start = time.process_time()
    return {"rows": _rows(run), "cpu_seconds": time.process_time() - start}


def _rows(run: Run) -> list[dict]:
    """Runs with one seed share their samples, demands and cascades, whatever the solver."""
    graph, keys = network(run.dataset, run.index), settings(run)
    if run.study == "ablation":
        from experiments.paper.ablation import ablate

        return ablate(graph, keys, run.concept, run.seconds)
    if run.study == "exact":
        return [dict(fairim.solve(graph, concept=run.concept, solver="exact", **keys).solver)]
    if run.solver == "random":
        result = fairim.solve(graph, concept="total", solver="random", **keys)
        return [_figures(result, "random", concept) for concept in ("total", "dc", "maximin")]
    results = fairim.compare(graph, solver=run.solver, **keys).results
    rows = []
    for concept in ("total", "dc", "maximin"):
        rows.append(_figures(results[concept], run.solver, concept))
        if run.study == "antelope":
            rows.append(_figures(results["degree"], "degree", concept))
    return rows


def _figures(result: fairim.Result, solver: str, concept: str) -> dict:
    return {
        "solver": solver,
        "concept": concept,
        "violation": result.mean_violation,
        "min_fraction": result.min_fraction,
        "influence": result.influence.mean,
    }
