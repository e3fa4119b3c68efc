"""The smallest budget at which the solver gives every group what is required."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.evaluation.objective import with_demands
from fairim_torch.evaluation.scoring import ROUNDING, Scorer
from fairim_torch.evaluation.subject import Subject
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import saturation
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.local_search import walk
from fairim_torch.pipeline.job import Job
from fairim_torch.pipeline.problem import Solved
from fairim_torch.pipeline.scenarios import WorstShare
from fairim_torch.sampling.simulation import half_width
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.solvers.interface import Answer, Instance

# The least spend is sought to this share of itself, which is finer than the figures' error.
MONEY_STEP = 0.004


@dataclass(frozen=True, eq=False)
class Scale:
    """What this round's budget is counted in: money if `constraint` has costs, else seeds."""

    constraint: Constraint
    attended: Tensor

    @classmethod
    def of(cls, job: Job, subject: Subject, costs: Tensor | None) -> "Scale":
        constraint = subject.solution.problem.constraint
        if constraint.costs is None:
            # Without max_cost, k is where a search starts, and limits nothing.
            constraint = replace(job.earlier.constraint(job.allowed), costs=costs)
        return cls(constraint, job.earlier.attended)

    @property
    def in_money(self) -> bool:
        return self.constraint.costs is not None

    def amount(self, chosen: Tensor) -> float:
        if self.in_money:
            return self.constraint.cost(chosen[~torch.isin(chosen, self.attended)])
        return len(chosen) - len(self.attended)

    def at(self, budget: float) -> Constraint:
        if self.in_money:
            return replace(self.constraint, max_cost=budget + self.constraint.cost(self.attended))
        return replace(self.constraint, k=int(budget) + len(self.attended))

    def named(self, budget: float) -> str:
        return f"max_cost={budget:.6g}" if self.in_money else f"k={int(budget)}"

    @cached_property
    def least(self) -> float:
        """The budget for those who must be there, or else for one person."""
        included = self.constraint.included
        return self.amount(included) if len(included) else float(self._each[0])

    @cached_property
    def most(self) -> float:
        included = self.constraint.included
        dearest = self._each.flip(0)[: self.constraint.k - len(included)]
        return self.amount(included) + float(dearest.sum())

    def seed(self, chosen: Tensor) -> float:
        """About what one more seed takes."""
        if not self.in_money:
            return 1
        return max(self.constraint.cost(chosen) / max(len(chosen), 1), self._cheapest)

    def step(self, budget: float) -> float:
        """The least change in a budget that is worth a try."""
        return MONEY_STEP * max(budget, self._cheapest) if self.in_money else 1

    def rounded(self, budget: float) -> float:
        return max(self.least, budget if self.in_money else math.floor(budget))

    def between(self, failed: float, enough: float) -> float | None:
        """The next budget of a bisection, or None at its end."""
        if enough - failed <= self.step(enough) or enough <= self.least:
            return None
        return self.rounded((failed + enough) / 2)

    @cached_property
    def _each(self) -> Tensor:
        """What each person who may be asked takes, from the least."""
        costs, eligible = self.constraint.costs, self.constraint.eligible
        return (eligible.double() if costs is None else costs)[eligible].sort().values

    @cached_property
    def _cheapest(self) -> float:
        paid = self._each[self._each > 0]
        return float(paid[0]) if len(paid) else 1.0


@dataclass(frozen=True, eq=False)
class _Trial:
    """One scenario's requirements on its fresh cascades. `demands` are levels on those."""

    scorer: Scorer
    concept: Concept
    cascades: int
    demands: Tensor | None

    @classmethod
    def of(cls, scorer: Scorer, solution: Solved, k: int | None, cascades: int) -> "_Trial":
        concept = solution.problem.concept
        if not concept.needs_demands:
            return cls(scorer, concept, cascades, None)
        # Aim at the demands that the answer will be held to.
        demands = scorer.demands(k, cascades)
        return cls(scorer, with_demands(concept, demands), cascades, demands)

    def passes(self, chosen: Tensor) -> bool:
        reached = self.scorer.tally(chosen, self.cascades).levels[:, :-1]
        if self.demands is None:
            required = self.concept.required
            return required is None or bool((reached.mean(0) >= required * (1 - ROUNDING)).all())
        # A small group often gets exactly its demand, which only the error can tell from less.
        surplus = reached - self.demands
        return bool((surplus.mean(0) + half_width(surplus) >= -ROUNDING).all())


def resize(instance: Instance, chosen: Tensor, constraint: Constraint) -> Tensor:
    """A good set under `constraint`, grown from a smaller one toward the groups that are short."""
    functions = instance.functions
    fixed, rising = instance.criterion.trial_targets(instance.values)
    score = saturation(fixed + rising)
    grown = greedy(functions, constraint, score, constraint.repaired(chosen))
    values = functions.values(grown)
    pool = replace(
        instance, constraint=constraint, start=Answer.of(grown), values=values
    ).shortlist()
    return pool.whole(
        walk(pool.functions, pool.constraint, pool.own(grown), instance.goal, 2 * BRIEF)
    )


def smallest_budget(
    scorer: Scorer, subject: Subject, scale: Scale, cascades: int, short_now: bool = False
) -> Tensor | None:
    """The least set found, by `scale`, that meets the solution's requirements on fresh cascades,
    in every scenario.

    The requirements stay those of the solution's own budget. None if not even everyone meets them.
    `short_now` says that the solution itself is known to fall short.
    """
    job, enough = scorer.job, subject.solution.answer.sets[0]
    trials = [
        _Trial.of(
            each, solution, subject.k, cascades if each is scorer else each.settle_once(enough)
        )
        for each, solution in zip(scorer.scenarios, subject.solutions, strict=True)
    ]
    instance, concept = subject.choice.instance, trials[0].concept
    if isinstance(instance.criterion, WorstShare):
        concept = replace(instance.criterion, concepts=[trial.concept for trial in trials])
    instance, short = replace(instance, criterion=concept), instance.constraint.included

    def plausible(chosen: Tensor) -> bool:
        return concept.meets(instance.functions.values(chosen), instance.noise)

    def meets(chosen: Tensor) -> bool:
        with job.monitor("evaluate"):
            return plausible(chosen) and all(trial.passes(chosen) for trial in trials)

    def attempt(start: Tensor, budget: float) -> Tensor:
        with job.monitor("solve", f"Trying {scale.named(budget)}"):
            return resize(instance, start, scale.at(budget))

    # The largest budget that is known to be too small.
    failed = scale.least - scale.step(scale.least)
    if short_now or not meets(enough):
        everyone = torch.cat([short, instance.constraint.eligible.nonzero()[:, 0]])
        if not plausible(everyone):
            return None
        budget, step, known = scale.amount(enough), scale.seed(enough), False
        while not known or not meets(enough):
            if budget >= scale.most:
                return None
            short, failed, budget = enough, budget, min(budget + step, scale.most)
            all_fit = scale.at(budget).allows(everyone)
            enough, step, known = everyone if all_fit else attempt(short, budget), 2 * step, True
    elif len(short) and meets(short):
        return short
    while (half := scale.between(failed, scale.amount(enough))) is not None:
        middle = attempt(short, half)
        if meets(middle):
            enough = middle
        else:
            short, failed = middle, half
    return enough
