"""The case study of docs/villages.md: prints its tables and draws its picture.

FAIRIM_DATA=/path/to/data python -m experiments.villages [picture.png]
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import fairim_torch as fairim
from experiments.benchmarks.networks import reference_data
from experiments.benchmarks.referee import Referee
from experiments.benchmarks.tables import table

PS = (0.02, 0.05, 0.2)
CASCADES = 20_000
# Nomination is a random rule, so it is scored by its mean over this many lists.
NOMINATIONS = 10
# A caste of one or two households is easily missed, or served, so larger ones are shown apart.
SIZEABLE = 10
LISTS = ("leaders", "nomination", "total", "dc", "maximin", "robust")
MEASURES = {
    "reach": "Households reached",
    "worst": "The worst-served caste",
    "sizeable": f"The worst-served caste of {SIZEABLE} or more households",
}
BLUE, GREY, INK = "#0072B2", "#8c8c8c", "#1b2430"


@dataclass(frozen=True, eq=False)
class Village:
    """Households are numbered as in the matrix of ties. A caste of "" is not recorded."""

    number: int
    graph: nx.Graph
    castes: np.ndarray
    leaders: list[int]

    def referee(self, p: float) -> Referee:
        arcs = np.array(self.graph.to_directed().edges).T
        return Referee.of(len(self.graph), arcs, p)


def villages() -> Iterator[Village]:
    folder = reference_data() / "villages"
    households = pd.read_stata(folder / "household_characteristics.dta")
    for number, rows in households.sort_values("adjmatrix_key").groupby("village"):
        if (path := folder / f"adj_allVillageRelationships_HH_vilno_{number}.csv").exists():
            graph = nx.from_numpy_array(np.loadtxt(path, delimiter=","), edge_attr=None)
            castes = rows.castesubcaste.to_numpy(str)
            nx.set_node_attributes(graph, dict(enumerate(castes.tolist())), "caste")
            yield Village(number, graph, castes, np.flatnonzero(rows.leader).tolist())


def scored(village: Village) -> Iterator[dict]:
    """A row for each list and p, by a simulator that shares no code with the solver."""

    def seeds(concept: str, p: float | list[float], **keys: object) -> list[int]:
        keys = {"blanks": "ignore", "model": {"p": p}, "people": False, **keys}
        return fairim.solve(village.graph, len(village.leaders), "caste", concept, **keys).seeds

    rough = {"solver": "nomination", "samples": 1000, "precision": 0.2}
    for_any_p = [("leaders", village.leaders), ("robust", seeds("maximin", list(PS)))]
    for_any_p += [("nomination", seeds("total", 0, seed=i, **rough)) for i in range(NOMINATIONS)]
    members = [village.castes == caste for caste in set(village.castes) - {""}]
    sizeable = [own.sum() >= SIZEABLE for own in members]
    for p in PS:
        lists = [*for_any_p, *((name, seeds(name, p)) for name in ("total", "dc", "maximin"))]
        chances = village.referee(p).chances([own for _, own in lists], CASCADES)
        for (name, _), own in zip(lists, chances, strict=True):
            shares = np.array([own[caste].mean() for caste in members])
            figures = own.mean(), shares.min(), shares[sizeable].min()
            where = {"village": village.number, "p": p, "list": name}
            yield where | dict(zip(MEASURES, figures, strict=True))


def tables(shares: pd.DataFrame) -> Iterator[str]:
    """Medians over the villages, of each share and of its ratio to the leaders' own."""
    for measure, title in MEASURES.items():
        rows = []
        for name in LISTS:
            cells = []
            for p in PS:
                own, leaders = (shares.loc[each, p][measure] for each in (name, "leaders"))
                gain = own / leaders - 1
                against = f"{1 + gain.median():.2f}x, ahead in {(own > leaders).sum()}"
                if measure == "reach":
                    against = f"{gain.median():+.0%} ({gain.min():+.0%} to {gain.max():+.0%})"
                cells.append(f"{own.median():.1%}" + f", {against}" * (name != "leaders"))
            rows.append([name, *cells])
        yield f"{title}\n\n{table(['list', *(f'p = {p}' for p in PS)], rows)}"
    kept = shares.worst["robust"] / shares.worst["maximin"]
    kept = kept.groupby("p").agg(["min", "median"]).round(3)
    yield f"The robust list's worst-served caste, as a share of maximin's\n\n{kept}"


def draw(shares: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    grid = figure.subplots(2, len(PS), sharey=True, sharex="col")
    jitter = np.random.default_rng(0)
    for row, measure in zip(grid, MEASURES, strict=False):
        for axes, p in zip(row, PS, strict=True):
            for place, name in enumerate(LISTS):
                own = shares.loc[name, p][measure]
                colour = GREY if name in ("leaders", "nomination") else BLUE
                heights = place + jitter.uniform(-0.22, 0.22, len(own))
                axes.scatter(own, heights, 11, colour, alpha=0.55, linewidths=0)
                axes.scatter(own.median(), place, 260, INK, marker="|")
            axes.set_title(f"{MEASURES[measure]}, p = {p}", size=10, loc="left")
            axes.set_yticks(range(len(LISTS)), LISTS)
            axes.set_ylim(len(LISTS) - 0.4, -0.6)
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            axes.tick_params(labelbottom=True)
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(axis="x", alpha=0.25)
    figure.supxlabel(
        "Share reached in simulated cascades. A dot is a village, and a bar the median.", size=10
    )
    return figure


def main() -> None:
    rows = []
    for village in villages():
        print(f"village {village.number}", file=sys.stderr, flush=True)
        rows += scored(village)
    shares = pd.DataFrame(rows).groupby(["list", "p", "village"]).mean()
    print(*tables(shares), sep="\n\n")
    draw(shares).savefig(sys.argv[1] if len(sys.argv) > 1 else "villages.png", dpi=110)


if __name__ == "__main__":
    main()
