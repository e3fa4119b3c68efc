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
from fairim_torch import data
from fairim_torch.data.arcs import targets_of
from fairim_torch.surveys import drawn_networks

PS = (0.05, 0.2)
# The lists are scored on so many drawn networks, with so many cascades on each.
NETWORKS, CASCADES = 20, 500
# A caste of one or two households is easily missed, or served, so larger ones are shown apart.
SIZEABLE = 10
LISTS = ("leaders", "nomination", "total", "maximin", "naive maximin")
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
    interviewed: list[int]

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
            marked = (np.flatnonzero(rows[name]).tolist() for name in ("leader", "hhSurveyed"))
            yield Village(number, graph, castes, *marked)


def whole_villages(village: Village) -> Iterator[np.ndarray]:
    """The arcs of networks that agree with the survey. No solve has seen these draws."""
    network = data.as_network(village.graph)
    asked = data.select_people(network, "interviewed", village.interviewed)
    households = np.array(network.own_ids)
    castes = data.make_groups(network, "caste", blanks="ignore")
    for drawn in drawn_networks(network, asked, castes, NETWORKS, seed=1):
        yield households[np.array([drawn.sources, targets_of(drawn.offsets)])]


def nominated(arcs: np.ndarray, count: int, random: np.random.Generator) -> list[int]:
    """Random neighbours of random households, until there are `count` of them."""
    rates = np.bincount(arcs[0], 1 / np.bincount(arcs[1])[arcs[1]])
    return random.choice(len(rates), count, replace=False, p=rates / rates.sum()).tolist()


def scored(village: Village) -> Iterator[dict]:
    """A row for each list and p, by a simulator that shares no code with the solver."""
    size, count = len(village.graph), len(village.leaders)
    members = [village.castes == caste for caste in set(village.castes) - {""}]
    sizeable = [own.sum() >= SIZEABLE for own in members]
    networks, random = list(whole_villages(village)), np.random.default_rng(0)
    nominations = [nominated(arcs, count, random) for arcs in networks]

    def figures(chances: np.ndarray) -> np.ndarray:
        """The MEASURES of chances of the shape (..., households), as a last dimension."""
        shares = np.stack([chances[..., caste].mean(-1) for caste in members], -1)
        return np.stack([chances.mean(-1), shares.min(-1), shares[..., sizeable].min(-1)], -1)

    for p in PS:
        keys = {"blanks": "ignore", "model": {"p": p}, "people": False}
        solved = [
            fairim.solve(village.graph, count, "caste", concept, interviewed=who, **keys).seeds
            for concept, who in zip(
                ("total", "maximin", "maximin"), (*[village.interviewed] * 2, None), strict=True
            )
        ]
        chances = [
            Referee.of(size, arcs, p).chances([village.leaders, own, *solved], CASCADES)
            for arcs, own in zip(networks, nominations, strict=True)
        ]
        lists = [village.leaders, nominations[0], *solved]
        on_seen = figures(village.referee(p).chances(lists, NETWORKS * CASCADES))
        # Each network's least-reached caste, and then the mean: only one network is the true one.
        for name, seeds, whole, seen in zip(
            LISTS, lists, figures(np.array(chances)).mean(0), on_seen, strict=True
        ):
            yield {
                **{"village": village.number, "p": p, "list": name},
                **dict(zip(MEASURES, whole, strict=True)),
                **{f"seen {each}": value for each, value in zip(MEASURES, seen, strict=True)},
                "interviewed": np.isin(seeds, village.interviewed).mean(),
                "unseen": 1 - 2 * village.graph.size() / np.mean([a.shape[1] for a in networks]),
            }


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
    naive, leaders = shares.loc["naive maximin"], shares.loc["leaders"]
    seen = (naive / leaders)[["seen reach", "seen worst"]].groupby("p").median().round(3)
    yield f"Naive maximin over the leaders, on the seen ties alone\n\n{seen}"
    yield f"The leaders there\n\n{leaders['seen reach'].groupby('p').median().round(3)}"
    asked = shares.interviewed.groupby(["list", "p"]).mean().unstack().round(2)
    yield f"The share of the seeds that was interviewed\n\n{asked}"
    yield f"The median share of ties that is unseen: {shares.unseen.median():.0%}"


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
