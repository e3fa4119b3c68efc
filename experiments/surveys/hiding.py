"""Whole networks, the surveys that could be taken of them, and a plan's true reach."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch

import fairim_torch as fairim
from experiments.benchmarks.networks import Case, published, real, reference_data

CASCADES = 10_000
SEEDED = 0.04


@dataclass(frozen=True, eq=False)
class Truth:
    """People are known by their positions in the case's data."""

    case: Case
    p: float

    @property
    def k(self) -> int:
        return round(SEEDED * self.case.nodes)

    @cached_property
    def directed(self) -> bool:
        return self.case.data.is_directed()

    @cached_property
    def informed(self) -> np.ndarray:
        """What a plan made with full knowledge reaches, as `reached` gives it."""
        return self.reached(self.plan(self.case.data).seeds)

    def ids(self, people: list[int]) -> list[str]:
        return [self.case.data.node_id[each] for each in people]

    def seen(self, asked: list[int], cap: int | None = None) -> object:
        """The network that those `asked` report, with up to `cap` names each."""
        tails, heads = self.case.arcs
        order = np.lexsort((np.random.default_rng(0).random(len(tails)), tails))
        tails, heads = tails[order], heads[order]
        told = np.isin(tails, asked)
        told &= np.arange(len(tails)) - np.searchsorted(tails, tails) < (cap or len(tails))
        arcs = np.array([tails[told], heads[told]])
        data = self.case.data.clone()
        for key in data.edge_attrs():
            del data[key]
        both = arcs if self.directed else np.unique(np.hstack([arcs, arcs[::-1]]), axis=1)
        data.edge_index = torch.from_numpy(both)
        return data

    def plan(self, data: object, asked: list[int] | None = None) -> fairim.Result:
        keys = {"model": {"p": self.p}, "interviewed": asked and self.ids(asked)}
        return fairim.solve(data, self.k, self.case.groups, "maximin", **keys)

    def reached(self, seeds: list[str]) -> np.ndarray:
        """The people reached and the least share of a group, by the benchmarks' referee."""
        (chances,) = self.case.referee(self.p).chances([self.case.positions(seeds)], CASCADES)
        groups = self.case.members([self.case.groups]).values()
        return np.array([chances.sum(), min(chances[each].mean() for each in groups)])

    def at_random(self, count: int, random: np.random.Generator) -> list[int]:
        return random.permutation(self.case.nodes)[:count].tolist()

    def in_pairs(self, count: int, random: np.random.Generator) -> list[int]:
        """CHANGE's rule: a random person, and then one of those whom they name."""
        (tails, heads), asked = self.case.arcs, {}
        for person in random.permutation(self.case.nodes).tolist():
            if person not in asked and len(asked) < count:
                friends = [each for each in heads[tails == person].tolist() if each not in asked]
                asked |= dict.fromkeys([person, *random.permutation(friends)[:1].tolist()])
        return list(asked)[:count]


def _read(name: str, groups: str, *files: str, **keys: object) -> Case:
    paths = [reference_data() / "real" / each for each in files]
    return Case(name, fairim.read_network(*paths, **keys), groups)


def truths(name: str) -> list[Truth]:
    """The dense networks get a p at which about as many are reached as in the sparse ones."""
    match name:
        case "Antelope Valley":
            return [Truth(published(index), (0.1, 0.05)[index % 2]) for index in range(2, 8)]
        case "High school":
            files = "Friendship-network_data_2013.csv.gz", "metadata_2013.txt"
            case = _read(name, "column2", *(f"highschool2013/{f}" for f in files), directed=True)
            return [Truth(case, 0.1), Truth(case, 0.05)]
        case "Rice":
            files = "rice_facebook/rice_subset.links", "rice_facebook/rice_subset.attr"
            return [Truth(_read(name, "group", *files), 0.01)]
        case "Reed":
            return [Truth(_read(name, "gender", "facebook100/Reed98.mat"), 0.01)]
        case "Political blogs":
            return [Truth(_read(name, "value", "polblogs/polblogs.gml"), 0.02)]
        case "Amherst":
            return [Truth(Case(name, real("amherst").data, "gender"), 0.005)]
        case "DBLP":
            return [Truth(real("dblp"), 0.05)]
    raise SystemExit(f"There is no network called {name}.")
