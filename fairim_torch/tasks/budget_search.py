"""The smallest budget at which the solver gives every group what is required."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.estimators.fixed import Fixed
from fairim_torch.estimators.interface import Problem
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.feasible import best_allowed
from fairim_torch.pipeline.job import Job
from fairim_torch.pipeline.solve import solve
from fairim_torch.solvers.interface import Answer, Solver
from fairim_torch.tasks.subject import Subject

# The least spend is sought to this share of itself, which is finer than the figures' error.
MONEY_STEP = 0.004


@dataclass(frozen=True, eq=False)
class Scale:
    """What this round's budget is counted in: money if `constraint` has costs, else seeds."""

    constraint: Constraint
    attended: Tensor

    @classmethod
    def of(cls, job: Job, subject: Subject, costs: Tensor | None) -> "Scale":
        """That of the subject's own constraint, or else of `costs` if there are any."""
        constraint = subject.solution.problem.constraint
        if constraint.costs is None:
            # Without max_cost, k is where a search starts, and limits nothing.
            constraint = replace(job.earlier.constraint(job.allowed), costs=costs)
        return cls(constraint, job.earlier.attended)

    @property
    def in_money(self) -> bool:
        return self.constraint.costs is not None

    def amount(self, chosen: Tensor) -> float:
        """The budget that a set takes."""
        if self.in_money:
            return self.constraint.cost(chosen[~torch.isin(chosen, self.attended)])
        return len(chosen) - len(self.attended)

    def at(self, budget: float) -> Constraint:
        """The sets that a budget allows."""
        if self.in_money:
            return replace(self.constraint, max_cost=budget + self.constraint.cost(self.attended))
        return replace(self.constraint, k=int(budget) + len(self.attended))

    def named(self, budget: float) -> str:
        return f"max_cost={budget:.6g}" if self.in_money else f"k={int(budget)}"

    @cached_property
    def least(self) -> float:
        """The budget for those who must be there, or else for one person."""
        included = self.constraint.included if self.constraint.counts is None else self._extreme(-1)
        return self.amount(included) if len(included) else float(self._each[0])

    @cached_property
    def most(self) -> float:
        """The budget beyond which more buys nothing."""
        if self.constraint.counts is not None:
            return self.amount(self._extreme(1))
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

    def _extreme(self, sign: int) -> Tensor:
        """The allowed set that takes the least budget (-1) or the most (1), if there is any."""
        constraint = replace(self.constraint, max_cost=math.inf, seats=None)
        each = constraint.eligible.double() if constraint.costs is None else constraint.costs
        found = best_allowed(constraint, sign * each, any_size=True)
        return constraint.included if found is None else found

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
class BudgetSearch:
    """Brief solves on the subject's own sample, at other budgets, which the `judge`'s cascades pass
    or fail. The requirements stay those of the subject's own budget."""

    judge: Scorer
    subject: Subject
    scale: Scale
    solver: Solver

    def least(self, short_now: bool = False) -> Tensor | None:
        """The least set found that meets the requirements in every scenario, or None if not even
        everyone does. `short_now` says that the subject's own answer is known to fall short."""
        scale, enough = self.scale, self.subject.answer.sets[0]
        short = scale.constraint.included
        # The largest budget that is known to be too small.
        failed = scale.least - scale.step(scale.least)
        if short_now or not self._meets(enough):
            everyone = torch.cat([short, scale.constraint.eligible.nonzero()[:, 0]])
            if not self._plausible(everyone):
                return None
            budget, step, known = scale.amount(enough), scale.seed(enough), False
            while not known or not self._meets(enough):
                if budget >= scale.most:
                    return None
                short, failed, budget = enough, budget, min(budget + step, scale.most)
                all_fit = scale.at(budget).allows(everyone)
                enough = everyone if all_fit else self.answer_at(budget, short).sets[0]
                step, known = 2 * step, True
        elif len(short) and scale.amount(short) >= scale.least and self._meets(short):
            return short
        while (half := scale.between(failed, scale.amount(enough))) is not None:
            middle = self.answer_at(half, short).sets[0]
            if self._meets(middle):
                enough = middle
            else:
                short, failed = middle, half
        return enough

    def answer_at(self, budget: float, start: Tensor) -> Answer:
        """The solver's answer at a budget, from a set of another size."""
        monitor, estimator = self.judge.job.monitor, Fixed.reusing(self.subject.solution.instance)
        # Fewer seeds cannot fill the seats of the full list.
        problem = Problem(estimator, self._objective, replace(self.scale.at(budget), seats=None))
        with monitor.as_one_step("solve", f"Trying {self.scale.named(budget)}"):
            return solve(problem, self.solver, monitor, start).answer

    def passes(self, chosen: Tensor) -> bool:
        """Whether the judge's cascades say that a set meets the requirements in every scenario."""
        standings = self.subject.standings(self.judge, Answer.of(chosen))
        with self.judge.job.monitor("evaluate"):
            return all(each.fulfilment and each.fulfilment.will_be_met for each in standings)

    def _meets(self, chosen: Tensor) -> bool:
        return self._plausible(chosen) and self.passes(chosen)

    def _plausible(self, chosen: Tensor) -> bool:
        """The sample's verdict, which is cheaper than the cascades'."""
        instance, required = self.subject.solution.instance, self._objective.requirement
        values = instance.functions.values(chosen)
        return required is None or required.on_sample(values, instance.noise).within_error

    @cached_property
    def _objective(self) -> Objective:
        """It aims at the demands that the judge holds a list to."""
        subject, objective = self.subject, self.subject.solution.instance.objective
        if not subject.concept.needs_demands:
            return objective
        standings = subject.standings(self.judge, subject.answer)
        each = [own.requirement for own in standings if own.requirement]
        joint = Requirement.side_by_side(each) if subject.solution.problem.scenarios else each[0]
        return replace(objective, requirement=joint)
