"""Each group's demand: what it reaches among itself alone, with its fair share of the seeds."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.data import make_groups
from fairim_torch.data.network import Groups
from fairim_torch.estimators.cascades import Cascades
from fairim_torch.estimators.interface import Problem
from fairim_torch.estimators.rr_sets.estimator import RRSample, RRSets
from fairim_torch.functions.interface import PooledFunctions, first, indicator, nothing
from fairim_torch.numerics import TINY
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.objectives.total import Total
from fairim_torch.optim.constraint import COST_ROUNDING, Constraint
from fairim_torch.optim.goals import linear
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.local_search import walk
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.pipeline.job import DEMANDS, Job, model_at
from fairim_torch.pipeline.solve import solve
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.simulation import Simulator, half_width
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer, Instance, Origin, Solver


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
    demands: Requirement
    short_of_memory: bool

    def batch_means(self, simulator: Simulator, cascades: int) -> Tensor:
        """The demands on another simulator's cascades. Shape: (BATCHES, m).

        Where a group has the very seeds that set its demand, it then meets it exactly.
        """
        runs = (simulator.run(each.seeds, cascades, labels=each.labels) for each in self.layers)
        parts = [
            run.batch_means[:, each.groups] for run, each in zip(runs, self.layers, strict=True)
        ]
        return _in_order(parts, self.layers)


@dataclass(frozen=True, eq=False)
class _EveryGroup(Total):
    """Every group's influence is wanted to the full precision."""

    slack = Objective.slack


@dataclass(frozen=True, eq=False)
class _EachAlone(Solver):
    """Chooses each group's seeds within its own share, which needs no last search."""

    shares: list[Constraint]

    def propose(self, instance: Instance) -> Answer:
        return _each_alone(self.shares, instance)

    def solve(self, instance: Instance) -> Answer:
        return instance.start


def shares_of(job: Job, k: int | None) -> FairShares:
    """Each group's fair share of the whole campaign's seeds and money, and the demand that follows.
    Jobs that would find the same share one solve."""
    settings, groups, hardware = job.settings, job.groups, job.diffusion.hardware
    count, money = job.earlier.whole_count(k), job.earlier.constraint(job.allowed).max_cost
    model = repr(model_at(settings, job.p)), tuple(job.earlier.attended.tolist())
    # The memory that happens to be free may differ between jobs, and rarely limits anything.
    if "memory" not in settings.device.options:
        hardware = replace(hardware, memory=0, solves=1)
    content = groups.names, hash(groups.stratum_of.tobytes()), groups.membership.tobytes()
    key = (
        "demands",
        count,
        settings.costs,
        money,
        content,
        model,
        settings.seed,
        job.effort,
        hardware,
    )
    return job.cache.get(key, lambda: _fair_shares(job, count, money))


def _fair_shares(job: Job, k: int | None, money: float) -> FairShares:
    """Group i gets ceil(k |C_i| / n) seeds, and |C_i| / n of the money, rounded up too."""
    groups, diffusion, costs = job.groups, job.diffusion, job.allowed.costs
    people, sizes = job.network.nodes, groups.sizes
    seats = sizes if k is None else -(-k * sizes // people)
    everyone = replace(Constraint.of_size(people, people), costs=costs, max_cost=money)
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
        with job.monitor("sample", "Working out each group's demand"):
            alone = diffusion.within(labels)
        origin = Origin(job.network, alone, apart, apart)
        whole = replace(everyone, k=min(people, int(seats[own].sum())), eligible=labels >= 0)
        choose = _on_rr_sets if alone.model.has_rr_sets else _on_cascades
        seeds, estimate, limit = choose(job, origin, number, whole, shares)
        for i, count in zip(own, apart.members_among(seeds.numpy()).tolist(), strict=True):
            fair_seeds[i] = count
        layers.append(Layer(seeds.new_tensor(own), labels, seeds))
        parts.append(estimate[:, :-1])
        limits.add(limit)
    due, relative_errors = _in_order(parts, layers)
    return FairShares(
        fair_seeds, layers, Requirement(due, relative_errors, True), "memory" in limits
    )


def _on_rr_sets(
    job: Job, origin: Origin, layer: int, whole: Constraint, shares: list[Constraint]
) -> tuple[Tensor, Tensor, str]:
    """A layer's seeds, their values and relative errors (2, m + 1), and what ended the sampling."""
    estimator = RRSets(origin, job.effort, (DEMANDS, layer))
    problem = Problem(estimator, _EveryGroup(Strata(origin.groups).sizes), whole)
    solution = solve(problem, _EachAlone(shares), job.monitor, nothing())
    sample = cast(RRSample, solution.sample)
    return solution.answer.sets[0], torch.stack(sample.fresh_estimate), sample.record.stopped_by


def _on_cascades(
    job: Job, origin: Origin, layer: int, whole: Constraint, shares: list[Constraint]
) -> tuple[Tensor, Tensor, str]:
    """Likewise without RR sets. Each group has a solve of its own, with its share of the work."""
    strata, seeds = Strata(origin.groups), []
    together = replace(origin, counted=make_groups(job.network, None))
    for place, share in enumerate(shares):
        work = max(float(strata.sizes[place] / strata.sizes[-1]), 1 / len(shares))
        estimator = Cascades(together, job.effort, (DEMANDS, layer, place), share=work)
        with job.monitor.as_one_step("solve", "Working out each group's demand"):
            problem = Problem(estimator, Total(strata.sizes[-1:]), share)
            seeds.append(solve(problem, FrankWolfe(), job.monitor).answer.sets[0])
    with job.monitor("sample"):
        tally = Simulator(origin.diffusion, strata, DEMANDS).settle(
            torch.cat(seeds), job.effort.precision
        )
    errors = half_width(tally.batch_means) / tally.mean.clamp(min=TINY)
    return torch.cat(seeds), torch.stack([tally.mean, errors]), ""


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
        views[0] / costs.clamp(min=TINY)
        for costs in [instance.constraint.costs]
        if costs is not None
    ]
    if len(before):
        views.append(total.gains(before)[:, 0])
    listed = indicator(before, total.items)
    for share in shares:
        members = share.eligible.nonzero()[:, 0]
        depth = min(
            len(members),
            int(3 * SEARCH.listed_per_seed * share.most_items) + 8 * SEARCH.listed_spare,
        )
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
        return (
            start if shares[0].k == 1 else walk(functions, shares[0], start, goal, SEARCH.patience)
        )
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
