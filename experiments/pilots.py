"""The figures of docs/pilots.md on generated pilots: coverage, width, time and the checks.

FAIRIM_DATA=/path/to/data python -m experiments.pilots [intervals] [checks] [time] [--pilots 100]
"""

import argparse
import time
from dataclasses import dataclass
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

import fairim_torch as fairim
from experiments.benchmarks.networks import published, real
from experiments.benchmarks.tables import table

SEEDS = 25


@dataclass(frozen=True)
class Design:
    """How pilots are generated. A background of 0 is given to the fit, and any other is not."""

    network: str
    p: float
    background: float = 0.0
    checked: float = 1.0
    interviewed: float = 1.0
    needed: int = 1
    planned: bool = False

    def cells(self) -> list[str]:
        name = self.network + ", planned seeds" * self.planned
        return [name, f"{self.p:g}", f"{self.background:g}"]


INTERVALS = [
    Design("Antelope Valley", 0.1),
    Design("Antelope Valley", 0.1, planned=True),
    Design("random", 0.1),
    Design("hubs", 0.1),
    Design("Antelope Valley", 0.1, 0.02),
    Design("hubs", 0.05, 0.05),
    Design("random", 0.2, 0.02),
    Design("hubs", 0.1, 0.02, checked=0.5),
    Design("Antelope Valley", 0.1, interviewed=0.2),
]
CHECKS = [
    Design("random", 0.1, 0.02),
    Design("hubs", 0.1, 0.02),
    Design("hubs", 0, 0.1),
    Design("random", 0.7, 0.02, needed=2),
    Design("hubs", 0.5, 0.02, needed=2),
]


@cache
def graph_of(name: str) -> nx.Graph:
    """People are numbered from 0. Those of 500 have about 6 ties each, but Antelope Valley's."""
    if name == "random":
        return nx.gnm_random_graph(500, 1500, seed=0)
    if name == "hubs":
        return nx.powerlaw_cluster_graph(500, 3, 0.3, seed=0)
    case = published(0) if name == "Antelope Valley" else real(name)
    graph = nx.empty_graph(case.nodes, nx.DiGraph)
    graph.add_edges_from(case.arcs.T.tolist())
    return graph


@cache
def planned_seeds(name: str, p: float) -> np.ndarray:
    return np.array(fairim.solve(graph_of(name), SEEDS, model={"p": p}).seeds)


def generate(design: Design, number: int) -> dict:
    """The keywords of `fit` for one pilot, by a simulator that shares no code with the product."""
    graph, rng = graph_of(design.network), np.random.default_rng(number)
    arcs = csr_array(nx.to_scipy_sparse_array(graph, dtype=float).T)
    arcs.data *= rng.random(arcs.nnz) < design.p
    seeds = rng.choice(len(graph), SEEDS, replace=False)
    seeds = planned_seeds(design.network, design.p) if design.planned else seeds
    adopted = rng.random(len(graph)) < design.background
    adopted[seeds] = True
    while (new := (arcs @ adopted >= design.needed) & ~adopted).any():
        adopted |= new
    checked = rng.random(len(graph)) < design.checked
    asked = rng.random(len(graph)) < design.interviewed
    # An arc is seen if its source named it, and an undirected tie if either end did.
    seen = nx.create_empty_copy(graph)
    seen.add_edges_from(graph.edges(np.flatnonzero(asked).tolist()))
    return {
        "network": seen,
        "interviewed": np.flatnonzero(asked).tolist(),
        "seeds": seeds.tolist(),
        "adopted": np.flatnonzero(adopted & checked).tolist(),
        "checked": np.flatnonzero(checked).tolist(),
        "background": None if design.background else 0,
        "seed": number,
    }


@cache
def fitted(design: Design, pilots: int) -> pd.DataFrame:
    fits = [fairim.fit(**generate(design, number)) for number in range(pilots)]
    return pd.DataFrame(
        {
            "holds": fit.p.low <= design.p <= fit.p.high,
            "width": fit.p.high - fit.p.low,
            "holds_background": fit.background.low <= design.background <= fit.background.high,
            "nothing": fit.network_matters is False,
            "small": fit.too_small,
            "threshold": fit.threshold_fits_better,
            "differs": any(row.surprising for row in (fit.everyone, *fit.distances)),
        }
        for fit in fits
    )


def intervals(pilots: int) -> str:
    header = ["network", "p", "background", "followed up", "interviewed"]
    header += ["holds p", "median width", "holds the background"]
    rows = []
    for design in INTERVALS:
        own = fitted(design, pilots)
        row = [*design.cells(), f"{design.checked:.0%}", f"{design.interviewed:.0%}"]
        row += [f"{own.holds.mean():.0%}", f"{own.width.median() / design.p:.2f} p"]
        rows.append([*row, f"{own.holds_background.mean():.0%}" if design.background else "fixed"])
    return table(header, rows)


def checks(pilots: int) -> str:
    header = ["network", "p", "background", "friends needed"]
    header += ["explains nothing", "too small", "threshold of 2", "differs"]
    rows = []
    for design in CHECKS:
        shares = fitted(design, pilots)[["nothing", "small", "threshold", "differs"]].mean()
        rows.append([*design.cells(), design.needed, *(f"{share:.0%}" for share in shares)])
    return table(header, rows)


def times(pilots: int) -> str:
    """Processor time of a fit, over that of a solve for reach alone at the true p, side by side."""

    def seconds(task: object, **keywords: object) -> float:
        start = time.process_time()
        task(**keywords)
        return time.process_time() - start

    rows = []
    for design in [*INTERVALS, Design("lastfm_asia", 0.1, 0.01), Design("amherst", 0.02, 0.01)]:
        graph = graph_of(design.network)
        plain = {"network": graph, "k": SEEDS, "model": {"p": design.p}}
        pairs = [
            (seconds(fairim.fit, **generate(design, number)), seconds(fairim.solve, **plain))
            for number in range(max(4, pilots // 15))
        ]
        # The first pair loads the compiled loops.
        fit, solve = np.array(pairs[1:]).T
        row = [*design.cells(), f"{design.checked:.0%}", f"{design.interviewed:.0%}"]
        ratios = (f"{each(fit / solve):.1f}" for each in (np.median, np.max))
        rows.append([*row, f"{np.median(fit):.2f} s", *ratios])
    header = ["network", "p", "background", "followed up", "interviewed"]
    return table([*header, "fit", "in solves", "at most"], rows)


def main() -> None:
    parts = {"intervals": intervals, "checks": checks, "time": times}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--pilots", type=int, default=100)
    options = parser.parse_args()
    for name in options.parts:
        print(parts[name](options.pilots), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
