"""One list for several scenarios (He and Kempe, 2016): raise the least, over the scenarios, of the
concept's objective as a share of the best found for that scenario alone.

Each scenario is solved alone first. Their samples, side by side, are then just more submodular
functions for the same solver.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.concepts.base import Concept, Reach
from fairim_torch.concepts.individual import Individual
from fairim_torch.concepts.maximin import Maximin
from fairim_torch.concepts.required import Required
from fairim_torch.concepts.welfare import Welfare
from fairim_torch.data.network import Groups
from fairim_torch.errors import FairimError
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import indicator, values_of
from fairim_torch.optim.goals import TIE_WEIGHT, TINY, Goal
from fairim_torch.optim.multipliers import Multipliers, Program
from fairim_torch.optim.relaxation import Relaxation, relax
from fairim_torch.pipeline.monitor import Monitor
from fairim_torch.pipeline.problem import Solved
from fairim_torch.pipeline.worst_off import for_every_scenario
from fairim_torch.solvers.exact import Exact
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer, Instance, Solver
from fairim_torch.solvers.paper import Paper
from fairim_torch.sparse.csr import CSR, at

T = TypeVar("T")


def middle(scenarios: Sequence[T]) -> T:
    """The scenario that a result's main figures are for. Of two, it is the lower."""
    return scenarios[(len(scenarios) - 1) // 2]


def worth(concept: Concept, values: Tensor) -> Tensor:
    """The objective, on a scale on which a share of it means something. (..., m + 1) -> (...).

    Welfare may be negative, so it counts as the fraction that, given to all, is as good.
    """
    measure = concept.measure(values, True)
    if not isinstance(concept, Welfare):
        return measure
    mean = measure / concept.sizes.sum()
    return mean.exp() if concept.alpha == 0 else (concept.alpha * mean) ** (1 / concept.alpha)


@dataclass(frozen=True, eq=False)
class Stack:
    """Several scenarios' functions as one vector, which is the sum of each `values @ mix`.

    Its last entry is the mean of the totals, each on the scale of the first scenario's.
    """

    mixes: Sequence[Tensor]

    @classmethod
    def of(cls, kept: Sequence[Tensor], totals: Tensor) -> "Stack":
        """`kept` masks the functions of each scenario that get an entry of their own."""
        own = torch.block_diag(*(mask.double().diag()[:, mask] for mask in kept))
        mixes = torch.nn.functional.pad(own, (0, 1)).split([len(mask) for mask in kept])
        totals = totals.clamp(min=TINY)
        for mix, total in zip(mixes, totals, strict=True):
            mix[-1, -1] = totals[0] / total / len(totals)
        return cls(mixes)

    def values(self, each: Sequence[Tensor]) -> Tensor:
        return torch.cat(list(each)) @ torch.cat(list(self.mixes))

    def noise(self, each: Sequence[Tensor]) -> Tensor:
        used = (torch.cat(list(self.mixes)) > 0).double()
        return torch.cat(list(each)) @ (used / used.sum(0))

    def functions(self, each: Sequence[CoverageSum]) -> CoverageSum:
        """No RR set is copied: the scenarios' kinds follow one another in one profile."""
        mixes = [mix.to(each[0].parts[0].device) for mix in self.mixes]
        blocks = [own.parts[0].profile @ mix for own, mix in zip(each, mixes, strict=True)]
        profile, parts, before = torch.cat(blocks), [], 0
        for own, mix, block in zip(each, mixes, blocks, strict=True):
            parts += [
                replace(part, kinds=part.kinds + before, profile=profile, base=part.base @ mix)
                for part in own.parts
            ]
            before += len(block)
        return replace(each[0], parts=parts)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Yardsticks(Groups):
    """Makes a fraction a share: an entry's size is in proportion to its scenario's best."""

    lengths: NDArray[np.float64]

    @property
    def sizes(self) -> NDArray:
        return self.lengths


@dataclass(frozen=True, eq=False, kw_only=True)
class WorstShare(Required):
    """The least shortfall from all that the scenarios require, and then the worst share.

    It reads a `Stack` that keeps every function of each of the `concepts`.
    """

    concepts: Sequence[Concept]
    bests: Tensor

    @cached_property
    def sizes(self) -> Tensor:
        return torch.cat([each.vector(each.sizes, each.people) for each in self.concepts])

    @cached_property
    def required(self) -> Tensor:
        due = [each.required if isinstance(each, Required) else 0.0 for each in self.concepts]
        return torch.cat([each.vector(own) for each, own in zip(self.concepts, due, strict=True)])

    @cached_property
    def required_error(self) -> Tensor:
        return torch.cat(
            [
                each.vector(each.required_error if isinstance(each, Required) else 0.0)
                for each in self.concepts
            ]
        )

    def total(self, values: Tensor) -> Tensor:
        """What is raised once all that is required is met."""
        shares = torch.stack([worth(*pair) for pair in self._blocks(values)], -1) / self.bests
        return shares.amin(-1) + TIE_WEIGHT * shares.mean(-1)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        targets, margins = self.vector(self.required), self.vector(self.margins(noise))

        def aim(best: Tensor, above: float) -> Tensor:
            if not self.meets(best, noise):
                return targets
            level = self.total(best) * (1 + above)
            return torch.maximum(targets * (1 + margins), level * self._whole_shares(best))

        return replace(super().goal(values, noise), aim=aim)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(self.required), self.total(values) * self._whole_shares(values)

    def program(self, values: Tensor, met: bool) -> Program:
        if not isinstance(self.concepts[0], Required):
            return Concept.program(self, values, met)
        whole = self._whole_shares(values)
        scales = torch.where(whole > 0, met / whole, 0.0)
        return replace(super().program(values, met), prize=self.vector(), scales=scales)

    def tangent_point(self, values: Tensor) -> Tensor:
        points = [each.tangent_point(own) for each, own in self._blocks(values)]
        return torch.cat([*points, values[-1:]])

    def _blocks(self, values: Tensor) -> list[tuple[Concept, Tensor]]:
        blocks = self.of_groups(values).split([len(each.prize) for each in self.concepts], -1)
        return list(zip(self.concepts, blocks, strict=True))

    def _whole_shares(self, values: Tensor) -> Tensor:
        """Targets, in the proportions of `values`, that give each scenario a share of 1."""
        targets = []
        for (each, own), best in zip(self._blocks(values), self.bests, strict=True):
            shape = each.prize if isinstance(each, Required) else own * (1 - each.prize)
            targets.append(shape * best / worth(each, shape).clamp(min=TINY))
        return self.vector(torch.cat(targets))


@dataclass(frozen=True, eq=False)
class Robust:
    """The `answer` for all the scenarios, to the `instance` that stacks those solved `alone`."""

    alone: Sequence[Solved]
    stack: Stack
    instance: Instance
    answer: Answer


def check_solver(solver: Solver, concept: Concept) -> None:
    if isinstance(solver, Paper):
        raise FairimError(
            "solver=paper simulates one model, so it takes one value of model.p. "
            "The default solver, frank_wolfe, runs the same algorithm on several."
        )
    if isinstance(solver, Exact) and isinstance(concept, Required):
        raise FairimError(
            "With several values of model.p, solver=exact takes total, quota, maximin and leximin, "
            "which have no demands or floors to put first. Use the default solver, frank_wolfe."
        )


def solve_robust(
    alone: Sequence[Solved], solver: Solver, monitor: Monitor, start: Tensor | None = None
) -> Robust:
    """`start` is one more allowed set to begin from."""
    own, sets = middle(alone).instance, [chosen for each in alone for chosen in each.answer.sets]
    sets = sets if start is None else [start, *sets]
    with monitor("solve", "Choosing one list for every p"):
        values = [each.answer.values(each.instance.functions) for each in alone]
        stack, criterion = _criterion([each.problem.concept for each in alone], values)
        whole = stack.functions([cast(CoverageSum, each.instance.functions) for each in alone])
        if isinstance(criterion, Individual) and type(solver) is FrankWolfe:
            answer = for_every_scenario(alone, monitor, start)
            noise = stack.noise([each.instance.noise for each in alone])
            found = answer, answer.values(whole), noise, own.seed
            return Robust(alone, stack, Instance(whole, own.constraint, criterion, *found), answer)
        functions = whole if isinstance(solver, Exact) else _shortlisted(whole, alone, sets)
        # Under a plain total no share is given up for reach, not even within the error.
        noise = stack.noise([each.instance.noise for each in alone])
        noise *= not isinstance(own.criterion, Reach)
        reached = values_of(functions, sets)
        scores = criterion.goal(stack.values(values), noise).score(reached)
        order = scores.argsort(descending=True, stable=True)
        # The other lists have no chance, and only bring their people onto the shortlist.
        best = Answer([sets[place] for place in order.tolist()], (order == order[0]).double())
        instance = replace(own, functions=functions, criterion=criterion, noise=noise)
        draft = solver.draft(replace(instance, start=best, values=reached[order[0]]))
        instance = replace(instance, start=draft, values=draft.values(functions))
        answer = solver.solve(instance, _guide(instance, criterion))
    return Robust(alone, stack, replace(instance, functions=whole), answer)


def _shortlisted(whole: CoverageSum, alone: Sequence[Solved], sets: list[Tensor]) -> CoverageSum:
    """The functions with nobody in them but those on some scenario's shortlist. Most RR sets are
    then equal, and merge."""
    constraint, hardware = alone[0].problem.constraint, alone[0].problem.sampler.diffusion.hardware
    pools = [(each.answer.pool or each.instance.shortlist()).items for each in alone]
    items = constraint.movable(torch.cat([*pools, *sets])).unique()
    pooled = whole.restrict(items, constraint.included)
    col_indices = at(items.int().to(pooled.device), pooled.elements.col_indices)
    pooled = replace(pooled, elements=CSR(pooled.elements.crow_indices, col_indices, whole.items))
    # Every rank holds all of it.
    return CoverageSum([pooled], replace(hardware, rank=0, ranks=1))


def _guide(instance: Instance, criterion: Concept) -> Relaxation:
    """The relaxation, for the search alone: the sets that chose the draft can certify nothing."""
    functions, constraint, values = instance.functions, instance.constraint, instance.values
    program = criterion.program(values, criterion.meets(values, instance.noise))
    multipliers = Multipliers.first(program, len(constraint.relaxed.limits))
    x = indicator(constraint.movable(instance.start.sets[0]), functions.items).double()
    items = (instance.start.pool or instance.shortlist()).items
    return relax(cast(CoverageSum, functions), constraint, items, x, multipliers)


def _criterion(concepts: list[Concept], values: list[Tensor]) -> tuple[Stack, Concept]:
    """Where the objective is a total or a least fraction, the worst share is a least fraction too:
    over every scenario's totals or groups, with sizes in proportion to the bests."""
    first, totals = concepts[0], torch.stack([own[-1] for own in values])
    bests = torch.stack([worth(*pair) for pair in zip(concepts, values, strict=True)])
    if not isinstance(first, Reach | Maximin):
        stack = Stack.of([torch.ones_like(own, dtype=torch.bool) for own in values], totals)
        return stack, WorstShare(groups=first.groups, concepts=concepts, bests=bests + TINY)
    # Where the best is nothing, every list has all of it.
    bests = bests if bests.any() else torch.ones_like(bests)
    scales = bests / bests[bests > 0].amin()
    sizes = [
        scale * (each.vector(each.sizes) if isinstance(each, Maximin) else each.people * each.prize)
        for each, scale in zip(concepts, scales, strict=True)
    ]
    lengths, groups = torch.cat(sizes), first.groups
    yardsticks = _Yardsticks(
        groups.names, groups.stratum_of, groups.membership, lengths=lengths[lengths > 0].numpy()
    )
    kind = first if isinstance(first, Maximin) else Maximin(groups=groups)
    return Stack.of([own > 0 for own in sizes], totals), replace(kind, groups=yardsticks)
