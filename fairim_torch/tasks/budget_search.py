"""The smallest budget at which the solver gives every group what is required."""

from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.estimators.fixed import Fixed
from fairim_torch.estimators.interface import Problem
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.pipeline.budgets import Scale
from fairim_torch.pipeline.solve import solve
from fairim_torch.solvers.interface import Answer, Solver
from fairim_torch.tasks.subject import Subject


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
