"""Large generated networks with heavy-tailed degrees, for measuring speed and scale."""

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.arcs import sort_arcs, targets_of
from fairim_torch.data.assemble import NetworkDraft, Roster, assemble
from fairim_torch.data.limits import check_node_count
from fairim_torch.data.network import Column, Network
from fairim_torch.errors import FairimError
from fairim_torch.settings import whole_number

SHARES = {"a": 0.40, "b": 0.25, "c": 0.18, "d": 0.11, "e": 0.05, "f": 0.01}
# The chance that an arc is drawn inside its source's group, and not from everyone.
HOMOPHILY = 0.7
# The r-th most followed of a group draws arcs in proportion to r^-SKEW: a degree exponent near 3.
SKEW = 0.47
# The smallest group needs a member.
FEWEST_NODES = 100
# Past this share of all pairs, drawing again after repeats would take too long.
DENSEST = 0.2
# Ten times the largest network that the engines are measured on fits; a typing slip does not.
MOST_ARCS = 1_000_000_000


def heavy_tailed(nodes: int = 100_000, arcs: int | None = None, index: int = 0) -> Network:
    """A directed network with exactly `arcs` arcs (ten a node by default) and six groups."""
    nodes = whole_number("dataset.nodes", nodes, FEWEST_NODES)
    check_node_count("dataset.nodes", nodes)
    arcs = 10 * nodes if arcs is None else whole_number("dataset.arcs", arcs, 0)
    most = min(MOST_ARCS, int(DENSEST * nodes * nodes))
    if arcs > most:
        raise FairimError(f"dataset.arcs can be at most {most:,} for {nodes:,} nodes.")
    index = whole_number("dataset.index", index, 0)
    random = np.random.default_rng([3, index])
    starts = np.rint(np.cumsum([0, *SHARES.values()]) * nodes).astype(np.int64)
    # Slots run group by group from the best connected down; ids hide that order.
    person = np.argsort(random.random(nodes)).astype(np.int32)
    sources = targets = np.zeros(0, dtype=np.int32)
    while (missing := arcs - len(sources)) > 0:
        tails, heads = (person[slots] for slots in _draw(starts, missing, random))
        kept = sort_arcs(nodes, np.append(sources, tails), np.append(targets, heads), two_way=False)
        sources, targets = kept.sources, targets_of(kept.offsets)
    group = np.empty(nodes, dtype=np.int32)
    group[person] = np.repeat(np.arange(len(SHARES)), np.diff(starts))
    origin = f"Heavy-tailed network {index}"
    roster = Roster(origin, np.arange(nodes), {"group": Column(group, list(SHARES))})
    facts = {"generated": True, "note": "This network is generated. It describes no real people."}
    ends = sources, targets
    return assemble(
        NetworkDraft(origin, "generated", *ends, "directed", rosters=(roster,), facts=facts)
    )


def _draw(
    starts: NDArray[np.int64], count: int, random: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    sizes = np.diff(starts)
    bounds = starts[1:-1] / starts[-1]
    home = np.searchsorted(bounds, random.random(count))
    away = home.copy()
    leaving = np.flatnonzero(random.random(count) >= HOMOPHILY)
    away[leaving] = np.searchsorted(bounds, random.random(len(leaving)))

    def slots(groups: NDArray[np.int64]) -> NDArray[np.int64]:
        rank = random.random(count) ** (1 / (1 - SKEW)) * sizes[groups]
        return starts[groups] + rank.astype(np.int64)

    return slots(home), slots(away)
