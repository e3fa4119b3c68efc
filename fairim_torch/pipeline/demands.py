"""Each group's demand: what it reaches among itself alone, with its fair share of the seeds."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.concepts.base import Concept, Demands, Reach
from fairim_torch.data.network import Groups
from fairim_torch.functions.interface import PooledFunctions, first, indicator, nothing
from fairim_torch.optim.constraint import COST_ROUNDING, Constraint
from fairim_torch.optim.goals import linear
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.local_search import walk
from fairim_torch.optim.shortlist import PER_SEED, SPARE
from fairim_torch.pipeline.monitor import Monitor
from fairim_torch.pipeline.problem import Problem
from fairim_torch.pipeline.solve import sample_until_confirmed
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.rr_sets import Sampler
from fairim_torch.sampling.schedule import Effort, errors
from fairim_torch.sampling.simulation import Simulator
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.solvers.interface import Answer, Instance


@dataclass(frozen=True)
class Means:
    """What is shared out: a count of seeds, money, or both."""

    k: int | None
    costs: str | None = None
    max_cost: float | None = None


@dataclass(frozen=True, eq=False)
class Layer:
    """Groups that share nobody, so one network with the arcs between them cut serves them all.

    `labels` gives each person's group; anyone else has a label of their own.
    """

    groups: Tensor
    labels: Tensor
    seeds: Tensor


@dataclass(frozen=True, eq=False)
class FairShares:
    """Each group's own seeds. `demands` come from RR sets that did not choose them."""

    fair_seeds: list[int]
    layers: list[Layer]
    demands: Demands
    short_of_memory: bool

    def levels(self, simulator: Simulator, cascades: int) -> Tensor:
        """The demands on another simulator's cascades. Shape: (BATCHES, m).

        Where a group has the very seeds that set its demand, it then meets it exactly.
        """
        runs = (simulator.run(each.seeds, cascades, labels=each.labels) for each in self.layers)
        parts = [run.levels[:, each.groups] for run, each in zip(runs, self.layers, strict=True)]
        return _in_order(parts, self.layers)


@dataclass(frozen=True, eq=False)
class EachAlone(Reach):
    """Every group's influence is wanted to the full precision."""

    slack = Concept.slack


def fair_shares(
    diffusion: Diffusion,
    groups: Groups,
    means: Means,
    costs: Tensor | None,
    effort: Effort,
    stream: int,
    monitor: Monitor,
) -> FairShares:
    """Group i gets ceil(k |C_i| / n) seeds, and |C_i| / n of the money, rounded up too."""
    people, sizes = diffusion.model.nodes, groups.sizes
    seats = sizes if means.k is None else -(-means.k * sizes // people)
    everyone = replace(Constraint.of_size(people, people), costs=costs)
    if means.max_cost is not None:
        everyone = replace(everyone, max_cost=means.max_cost)
    layers, parts, limits, fair_seeds = [], [], set(), [0] * len(sizes)
    for number, (own, by_stratum) in enumerate(_disjoint(groups.membership)):
        places = by_stratum[groups.stratum_of]
        labels = torch.from_numpy(
            np.where(places >= 0, places, -1 - np.arange(people)).astype(np.int32)
        )
        others = int((places < 0).any())
        membership = np.eye(len(own) + others, len(own), dtype=bool)
        apart = Groups(
            tuple(groups.names[i] for i in own),
            np.where(places >= 0, places, len(own)).astype(np.int32),
            membership,
        )
        shares = [
            replace(
                everyone,
                k=int(seats[i]),
                eligible=labels == place,
                max_cost=_rounded_up(everyone.max_cost * sizes[i] / people, costs, labels == place),
            )
            for place, i in enumerate(own)
        ]
        with monitor("sample", "Working out each group's demand"):
            alone = replace(diffusion, model=diffusion.model.within(labels))
        sampler = Sampler(alone, Strata(apart), (stream, number), labels >= 0)
        whole = replace(everyone, k=min(people, int(seats[own].sum())))
        problem = Problem(sampler, EachAlone(groups=apart), whole, effort)
        draft = sample_until_confirmed(problem, partial(_each_alone, shares), monitor, nothing())
        seeds, seen = draft.answer.sets[0], draft.verdict.seen
        for i, count in zip(own, apart.members_among(seeds.numpy()).tolist(), strict=True):
            fair_seeds[i] = count
        layers.append(Layer(seeds.new_tensor(own), labels, seeds))
        parts.append(
            torch.stack([seen.values, errors(sampler, draft.fresh.size.counts, seen)])[:, :-1]
        )
        limits.add(draft.stopped_by)
    return FairShares(fair_seeds, layers, Demands(*_in_order(parts, layers)), "memory" in limits)


def _rounded_up(money: float, costs: Tensor | None, members: Tensor) -> float:
    """To a whole number of the group's cheapest paid seed, so that every share buys someone, and
    equal costs give the shares of a count."""
    if costs is None or not (paid := members & (costs > 0)).any():
        return money
    unit = float(costs[paid].amin())
    return unit * float(np.ceil(money / unit * (1 - COST_ROUNDING)))


def _each_alone(shares: list[Constraint], instance: Instance) -> Answer:
    """Greedy and a brief walk for each group, on the people whom one pass finds promising."""
    functions, before = instance.functions, instance.start.sets[0]
    total = functions.only(first(functions.count)[-1:])
    views = [total.gains(nothing())[:, 0]]
    views += [
        views[0] / costs.clamp(min=1e-100)
        for costs in [instance.constraint.costs]
        if costs is not None
    ]
    if len(before):
        views.append(total.gains(before)[:, 0])
    listed = indicator(before, total.items)
    for share in shares:
        members = share.eligible.nonzero()[:, 0]
        depth = min(len(members), int(3 * PER_SEED * share.most_items) + 8 * SPARE)
        for view in views:
            listed[members[view[members].topk(depth).indices]] = True
    items = listed.nonzero()[:, 0]
    rules = [share.restrict(items, nothing()) for share in shares]
    return Answer.of(items[_apart(total.restrict(items, nothing()).on_host(), rules)])


def _apart(functions: PooledFunctions, shares: list[Constraint]) -> Tensor:
    """Every group's seeds. Halving the groups takes few passes over the RR sets, however many."""
    if len(shares) == 1:
        goal = linear(torch.ones(1, dtype=torch.float64, device="cpu"))
        start = greedy(functions, shares[0], goal.score)
        # Greedy's first pick is the best single one.
        return start if shares[0].k == 1 else walk(functions, shares[0], start, goal, BRIEF)
    seeds = []
    for half in (shares[: len(shares) // 2], shares[len(shares) // 2 :]):
        items = torch.stack([share.eligible for share in half]).any(0).nonzero()[:, 0]
        rules = [share.restrict(items, nothing()) for share in half]
        seeds.append(items[_apart(functions.restrict(items, nothing()), rules)])
    return torch.cat(seeds)


def _disjoint(membership: NDArray) -> list[tuple[list[int], NDArray]]:
    """Each group goes to the first layer in which all its strata are still free.

    A layer is its groups, and for each stratum the place of its group among them, or -1.
    """
    layers: list[tuple[list[int], NDArray]] = []
    for group, strata in enumerate(membership.T):
        if not (fitting := [layer for layer in layers if (layer[1][strata] < 0).all()]):
            layers.append(([], np.full(len(membership), -1, np.int32)))
        own, places = fitting[0] if fitting else layers[-1]
        places[strata] = len(own)
        own.append(group)
    return layers


def _in_order(parts: list[Tensor], layers: list[Layer]) -> Tensor:
    return torch.cat(parts, 1)[:, torch.cat([layer.groups for layer in layers]).argsort()]
