"""Several models side by side. Each is solved alone first, and their samples together are then
just more submodular functions for the same solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import torch
from torch import Tensor

from fairim_torch.estimators.interface import Problem, Record, Sample, Solution, middle
from fairim_torch.estimators.stack import Stack, widened
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import indicator, values_of
from fairim_torch.monitor import Monitor
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.worst_share import across_scenarios
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.optim.relaxation import Relaxation, relax
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.sampling.rr_sets import Draw
from fairim_torch.solvers.interface import Answer, Instance, origin_of

# A sample that one of these stopped has no room for the draws that would validate another answer.
LIMITS = ("memory", "effort")


def side_by_side(alone: Sequence[Solution]) -> Problem:
    """The problem of one list for all the scenarios, from the solution of each."""
    objectives = [each.problem.objective for each in alone]
    values = [each.answer.values(each.instance.functions) for each in alone]
    bests = torch.stack([each.worth(own) for each, own in zip(objectives, values, strict=True)])
    kept, objective = across_scenarios(objectives, bests)
    stack = Stack.of(kept, torch.stack([own[-1] for own in values]))
    return Problem(SideBySide(stack), objective, alone[0].problem.constraint, alone)


@dataclass(frozen=True, eq=False)
class SideBySide:
    stack: Stack

    def draw(self, problem: Problem, start: Tensor | None, monitor: Monitor) -> "JointSample":
        """Nothing is drawn yet: the scenarios' own samples serve, and their lists are starts."""
        alone = problem.scenarios
        lists = [chosen for each in alone for chosen in each.answer.sets]
        lists = lists if start is None else [start, *lists]
        listed = [(each.answer.pool or each.instance.shortlist()).items for each in alone]
        items = problem.constraint.movable(torch.cat([*listed, *lists])).unique()
        samples = [each.sample for each in alone]
        confirmed = [each.record.stopped_by in LIMITS for each in samples]
        return JointSample(problem, self.stack, samples, confirmed, items, lists)


@dataclass(frozen=True, eq=False)
class JointSample:
    """Each scenario's sample grows until it has `confirmed` a joint proposal. The search keeps to
    the `items` on some scenario's shortlist, and starts from the best of `lists`, or `last`."""

    problem: Problem
    stack: Stack
    samples: Sequence[Sample]
    confirmed: Sequence[bool]
    items: Tensor
    lists: Sequence[Tensor]
    last: Answer | None = None
    simpler = None

    @cached_property
    def instance(self) -> Instance:
        each = [own.instance for own in self.samples]
        objective, constraint = self.problem.objective, self.problem.constraint
        functions = self.stack.functions([cast(CoverageSum, own.functions) for own in each])
        pool = Shortlist.of(functions, constraint, self.items, constraint.included)
        noise = self.stack.noise([own.noise for own in each])
        if self.last is None:
            reached = values_of(pool.functions.on_host(), map(pool.own, self.lists))
            scores = objective.goal(reached.amax(0), noise).score(reached)
            order = scores.argsort(descending=True, stable=True)
            # The other lists have no chance, and are there for a lottery to begin with.
            chances = (order == order[0]).double()
            start = Answer([self.lists[place] for place in order.tolist()], chances, pool=pool)
        else:
            start = replace(self.last, pool=pool)
        posed = functions, constraint, objective, start, start.values(functions), noise
        instance = Instance(*posed, middle(each).seed, middle(each).origin, pool=pool)
        return replace(instance, relaxation=partial(_relaxation, instance))

    @property
    def record(self) -> Record:
        records = [each.record for each in self.samples]
        if self.last is None or not all(self.confirmed):
            return Record("")
        limited = [each for each in records if each.stopped_by in LIMITS] or [middle(records)]
        precision = max(each.precision for each in records)
        return replace(middle(records), stopped_by=limited[0].stopped_by, precision=precision)

    @property
    def last_draw(self) -> Draw | None:
        return middle(self.samples).last_draw

    def validated(self, proposal: Answer) -> "JointSample":
        # Its shortlist holds the stacked functions, which say nothing to one scenario.
        own = replace(proposal, pool=None)
        pairs = zip(self.samples, self.confirmed, strict=True)
        samples = [each if confirmed else each.validated(own) for each, confirmed in pairs]
        confirmed = [bool(each.record.stopped_by) for each in samples]
        return replace(self, samples=samples, confirmed=confirmed, last=own)

    def bound(self, objective: Objective) -> None:
        """Each scenario's own sample bounds that scenario. The worst share has no bound."""
        return None


def _relaxation(instance: Instance) -> Relaxation | None:
    """For the search alone, since the sets that chose the proposal can certify nothing."""
    objective, constraint = (
        instance.objective.at(instance.values, instance.noise),
        instance.constraint,
    )
    if not instance.objective.concave:
        return None
    pool, limits = instance.shortlist(), len(constraint.relaxed.limits)
    functions = widened(pool, constraint.items, origin_of(instance).diffusion.hardware)
    x = indicator(constraint.movable(instance.start.sets[0]), constraint.items).double()
    first = Multipliers.first(objective.program(instance.values), limits)
    return relax(functions, constraint, pool.items, x, first)
