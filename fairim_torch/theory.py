"""The networks behind the paper's theorems, with their exact figures.

Each is a small forest, so influence has a closed recursion and optima are found by trying every
seed set. Three proofs fail on the networks that they describe: `published=True` gives that
network, and the default gives one on which the theorem holds. docs/paper.md has the algebra.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import networkx as nx

from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.settings import number, whole_number

__all__ = [
    "Construction",
    "dc_overlap",
    "dc_price",
    "maximin_overlap",
    "maximin_price",
    "not_submodular",
]

CONCEPTS = ("total", "dc", "maximin")
# Exact figures are compared to this many decimals, so that rounding breaks no tie.
DECIMALS = 12


@dataclass(frozen=True, eq=False)
class Construction:
    """An undirected forest under the independent cascade, with its groups and its budget.

    To solve it: `fairim.solve(c.network, c.k, c.groups, "dc", model={"p": c.p})`.
    """

    network: nx.Graph
    groups: Mapping[str, list[str]]
    k: int
    p: float

    def influence(self, seeds: Iterable[str], group: str | None = None) -> float:
        """The expected number reached, in one group or in all."""
        chances = _chances(self.network, set(seeds), self.p)
        if group is not None and group not in self.groups:
            raise unknown_choice("group", group, self.groups)
        return sum(chances.get(v, 0.0) for v in (chances if group is None else self.groups[group]))

    @cached_property
    def demands(self) -> dict[str, float]:
        """What each group reaches alone with its fair share of the seeds."""
        found = {}
        for name, members in self.groups.items():
            share = -(-self.k * len(members) // len(self.network))
            alone = Construction(self.network.subgraph(members).copy(), {}, share, self.p)
            found[name] = alone.influence(alone.optimum("total"))
        return found

    def utility(self, concept: str, seeds: Iterable[str]) -> float:
        """The paper's U: the influence, which is 0 if "dc" is broken; or the worst fraction."""
        if concept not in CONCEPTS:
            raise unknown_choice("concept", concept, CONCEPTS)
        chances = _chances(self.network, set(seeds), self.p)
        got = {name: sum(chances.get(v, 0.0) for v in own) for name, own in self.groups.items()}
        if concept == "maximin":
            return min(got[name] / len(members) for name, members in self.groups.items())
        if concept == "dc" and any(
            round(got[name] - self.demands[name], DECIMALS) < 0 for name in got
        ):
            return 0.0
        return sum(chances.values())

    def optimum(self, concept: str) -> tuple[str, ...]:
        """The k seeds with the most utility, then the most influence."""
        # People with the same neighbours and groups are interchangeable: k of each kind will do.
        kinds: dict[tuple, list[str]] = {}
        members = [set(own) for own in self.groups.values()]
        for person, neighbours in self.network.adjacency():
            kind = frozenset(neighbours), *(person in own for own in members)
            kinds.setdefault(kind, []).append(person)
        people = sorted(person for alike in kinds.values() for person in alike[: self.k])
        return max(
            combinations(people, self.k),
            key=lambda seeds: (
                round(self.utility(concept, seeds), DECIMALS),
                self.influence(seeds),
            ),
        )

    def price_of_fairness(self, concept: str) -> float:
        return self.influence(self.optimum("total")) / self.influence(self.optimum(concept))


def not_submodular() -> Construction:
    """Four people without ties. Adding x is worth more to {a, b, c} than to {a, b}.

    Example:
        >>> people = fairim.theory.not_submodular()
        >>> [people.utility("maximin", seeds) for seeds in ("ab", "abx", "abc", "abcx")]
        [0.5, 0.5, 0.5, 1.0]
    """
    return Construction(nx.empty_graph("xabc"), {"C1": ["x", "a"], "C2": ["b", "c"]}, 4, 0.1)


def dc_price(s: int, p: float, *, published: bool = False) -> Construction:
    """A star with s leaves that diversity constraints forbid seeding.

    The price is (1 + ps) / (1 + p + p ceil(1 / p)) once s is large. On the `published` network
    it stays below 3 / 2.

    Example:
        >>> fairim.theory.dc_price(s=50, p=0.5).price_of_fairness("dc")
        10.4
    """
    network, leaves = _star(s, p, least=3)
    if published:
        alone = _named("alone", s - 3)
        network.add_nodes_from(alone)
        network.add_edge("x3", "y")
        groups = {"C1": ["x1", *leaves[1:]], "C2": ["x2", "x3", "y", *alone]}
        return Construction(nx.relabel_nodes(network, {leaves[0]: "x1"}), groups, 2, p)
    few = _named("near", math.ceil(1 / p))
    nx.add_star(network, ["x1", "y", *few])
    return Construction(network, {"C1": [*leaves, *few], "C2": ["x1", "x2", "y"]}, 1, p)


def maximin_price(s: int, p: float) -> Construction:
    """A star and a pair that holds a group of one. The price is (1 + ps) / (1 + p).

    Example:
        >>> fairim.theory.maximin_price(s=10, p=0.5).price_of_fairness("maximin")
        4.0
    """
    network, leaves = _star(s, p)
    network.add_edge("x1", "y")
    return Construction(network, {"C1": ["y"], "C2": ["x1", "x2", *leaves]}, 1, p)


def dc_overlap(s: int, p: float, *, published: bool = False) -> tuple[Construction, Construction]:
    """One network before and after y joins a second group.

    For ps >= 1 the price of diversity constraints goes from 1 to (1 + ps) / (1 + p). In the
    `published` proof x1 joins instead, and the price stays below 2.

    Example:
        >>> [each.price_of_fairness("dc") for each in fairim.theory.dc_overlap(s=10, p=0.5)]
        [1.0, 4.0]
    """
    network, leaves = _star(s, p)
    network.add_edge("x1", "y")
    before = Construction(network, {"C1": ["y", *leaves], "C2": ["x1", "x2"]}, 1, p)
    return before, _joined(before, "x1", "C1") if published else _joined(before, "y", "C2")


def maximin_overlap(
    s: int, p: float, *, published: bool = False
) -> tuple[Construction, Construction]:
    """`dc_overlap`'s network with s more members of C2 who have no ties.

    For ps > 1 the price of maximin goes from 1 to (1 + ps) / (1 + p). The `published` network
    has two stars and t = s / (1 - 3p), and its price does not change.

    Example:
        >>> networks = fairim.theory.maximin_overlap(s=10, p=0.5)
        >>> [each.price_of_fairness("maximin") for each in networks]
        [1.0, 4.0]
    """
    network, leaves = _star(s, p)
    if not published:
        alone = _named("alone", s)
        network.add_nodes_from(alone)
        network.add_edge("x1", "y")
        before = Construction(network, {"C1": ["y", *leaves], "C2": ["x1", "x2", *alone]}, 1, p)
        return before, _joined(before, "y", "C2")
    if p >= 1 / 3:
        raise FairimError(f"The published construction needs p below 1/3, not {p}.")
    network, far = nx.relabel_nodes(network, {"x2": "x1"}), _named("far", round(s / (1 - 3 * p)))
    nx.add_star(network, ["x2", "y", *far])
    before = Construction(network, {"C1": ["x1", "y"], "C2": ["x2", *leaves, *far]}, 1, p)
    return before, _joined(before, "x2", "C1")


def _star(s: int, p: float, least: int = 1) -> tuple[nx.Graph, list[str]]:
    """A star around x2, and its leaves."""
    if not 0 < number("p", p) < 1:
        raise FairimError(f"p must lie strictly between 0 and 1, not {p}.")
    leaves = _named("leaf", whole_number("s", s, least))
    return nx.star_graph(["x2", *leaves]), leaves


def _named(stem: str, count: int) -> list[str]:
    return [f"{stem}{index}" for index in range(count)]


def _joined(before: Construction, person: str, group: str) -> Construction:
    return replace(before, groups={**before.groups, group: [*before.groups[group], person]})


def _chances(forest: nx.Graph, seeds: set[str], p: float) -> dict[str, float]:
    """The chance of everyone whom a seed can reach. Paths from different sides share no edge."""
    for seed in seeds - set(forest):
        raise unknown_choice("person", seed, forest)
    chances: dict[str, float] = {}
    for root in sorted(seeds):
        if root in chances:
            continue
        arcs = list(nx.bfs_edges(forest, root))
        # The chance that no seed reaches a person: first from below, then from any side.
        missed = {v: float(v not in seeds) for v in [root, *(child for _, child in arcs)]}
        for parent, child in reversed(arcs):
            missed[parent] *= 1 - p * (1 - missed[child])
        for parent, child in arcs:
            from_elsewhere = missed[parent] / (1 - p * (1 - missed[child]))
            missed[child] *= 1 - p * (1 - from_elsewhere)
        chances |= {person: 1 - chance for person, chance in missed.items()}
    return chances
