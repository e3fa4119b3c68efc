"""The networks of the paper's proofs, and their exact prices of fairness."""

from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from experiments.paper.plots import COLOURS, DOTS_PER_INCH
from experiments.paper.tables import markdown
from fairim_torch import theory

P, SIZES = 0.1, (5, 10, 100, 1000)
# Drawn with few leaves and a large p, so that the theorems hold on a network that can be read.
DRAWN_S, DRAWN_P = 6, 0.18
THEOREMS = {
    "price of dc": ("dc", theory.dc_price),
    "price of maximin": ("maximin", theory.maximin_price),
    "overlap, dc": ("dc", theory.dc_overlap),
    "overlap, maximin": ("maximin", theory.maximin_overlap),
}


def _versions():
    for title, (concept, build) in THEOREMS.items():
        if build is theory.maximin_price:
            yield title, "published", concept, build, {}
        else:
            yield title, "published", concept, build, {"published": True}
            yield title, "corrected", concept, build, {}


def prices() -> str:
    """For the overlap theorems, the price after one person joins a group over the price before."""
    rows = []
    for title, version, concept, build, keys in _versions():
        rows.append({"theorem": title, "network": version})
        for s in SIZES:
            built = build(s, P, **keys)
            if isinstance(built, tuple):
                price = built[1].price_of_fairness(concept) / built[0].price_of_fairness(concept)
            else:
                price = built.price_of_fairness(concept)
            rows[-1][f"s = {s:,}"] = f"{price:.2f}"
    return markdown(rows)


def draw(path: Path) -> None:
    picture = Figure((12, 5.4), layout="constrained")
    cells = iter(picture.subplots(2, 4).flatten(order="F"))
    for title, version, concept, build, keys in _versions():
        # Two published networks need a small p: one has ps < 1, and one t = s / (1 - 3p).
        p = P if keys and build is not theory.dc_overlap else DRAWN_P
        built = build(DRAWN_S, p, **keys)
        built = built[1] if isinstance(built, tuple) else built
        _network(next(cells), built, built.optimum(concept), f"{title} ({version}, p = {built.p})")
        if build is theory.maximin_price:
            _network(next(cells), theory.not_submodular(), (), "not submodular (published)")
    picture.supxlabel(
        "Blue: C1. Orange: C2. Green: in both, after joining. Ringed: the best fair seeds.",
        fontsize=10,
    )
    picture.savefig(path, dpi=DOTS_PER_INCH)


def _network(axes, built: theory.Construction, seeds, title: str) -> None:
    """Stars side by side, and people without ties in a row below."""
    graph, places = built.network, {}
    stars = sorted(
        (sorted(part) for part in nx.connected_components(graph) if len(part) > 1), key=len
    )
    for column, star in enumerate(reversed(stars)):
        centre = max(star, key=graph.degree)
        places[centre] = (2.7 * column, 0)
        leaves = [person for person in star if person != centre]
        for turn, leaf in enumerate(leaves):
            angle = 2 * np.pi * turn / len(leaves)
            places[leaf] = (2.7 * column + np.sin(angle), np.cos(angle))
    places |= {person: (0.7 * i - 0.7, -1.6) for i, person in enumerate(nx.isolates(graph))}
    kinds = [(v in built.groups["C1"]) + 2 * (v in built.groups["C2"]) - 1 for v in graph]
    nx.draw_networkx(
        graph,
        places,
        ax=axes,
        labels={person: person for person in graph if len(person) <= 2},
        node_color=[(COLOURS[4], *COLOURS[1:])[kind] for kind in kinds],
        edgecolors=["black" if person in seeds else "none" for person in graph],
        linewidths=2,
        node_size=260,
        font_size=8,
        edge_color="#888888",
    )
    axes.set_title(title, fontsize=10)
    axes.margins(0.12)
    axes.set_axis_off()
