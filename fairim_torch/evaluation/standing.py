"""How one list stands against what its problem asks, on cascades that did not choose it."""

from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.estimators.interface import Problem
from fairim_torch.evaluation.estimates import estimates
from fairim_torch.evaluation.scoring import Figures, Scorer
from fairim_torch.numerics import NOBODY, ROUNDING
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.requirement import Fulfilment, Requirement
from fairim_torch.pipeline.demands import FairShares
from fairim_torch.results import Estimate, GroupResult
from fairim_torch.sampling.simulation import Tally, half_width


@dataclass(frozen=True, eq=False)
class Standing:
    """The set `people` has this `tally`; a lottery's is that of all its sets together.

    With fair `shares`, the demands are simulated on the same cascades.
    """

    scorer: Scorer
    problem: Problem
    people: Tensor
    tally: Tally
    shares: FairShares | None

    @cached_property
    def figures(self) -> Figures:
        return self.scorer.figures(self.tally, self.scorer.seats(self.people))

    @cached_property
    def demand_means(self) -> Tensor | None:
        """Each batch's mean. Shape: (BATCHES, m)."""
        return self.scorer.demands(self.shares, self.tally.cascades) if self.shares else None

    @cached_property
    def requirement(self) -> Requirement | None:
        """The problem's, with the demands as they are reported."""
        required = self.problem.objective.requirement
        return self._demands if required and required.estimated else required

    @cached_property
    def fulfilment(self) -> Fulfilment | None:
        """Whether the list meets the problem's requirement, if that has one."""
        required = self.requirement
        if required is None or required.estimated:
            return self.of_demands if required else None
        return required.judge(*(_ends(self.figures.by_group) - required.due))

    @cached_property
    def of_demands(self) -> Fulfilment | None:
        """Whether it meets the demands, which may be shown without being required."""
        return self._demands.judge(*_ends(self._surpluses)) if self._demands else None

    @cached_property
    def objective(self) -> Objective:
        """What is left to judge the list by: its shortfall, if that is beyond the error."""
        objective = replace(self.problem.objective, requirement=self.requirement)
        return objective.given(self.fulfilment is None or self.fulfilment.within_error)

    def groups(self) -> list[GroupResult]:
        """Each group's figures, beside all that it is held to."""
        job, seats, columns = self.scorer.job, self.problem.constraint.seats, {}
        if self.requirement and not self.requirement.estimated:
            columns["target"] = self.requirement.due.tolist()
        if seats is not None:
            columns["seats"] = seats.least.long().tolist()
        if len(job.earlier.attended):
            columns["attended"] = job.strata.count(job.earlier.attended).long().tolist()
        if self.shares and self._demands:
            due = self._demands.due
            short = 1 - _ends(self.figures.by_group)[1] / due
            columns |= {
                "fair_seeds": self.shares.fair_seeds,
                "demand": due.tolist(),
                "violation": torch.where(short > ROUNDING, short, 0.0).tolist(),
                "surplus": self._surpluses,
            }
        return self.figures.groups(columns)

    @cached_property
    def _demands(self) -> Requirement | None:
        if (batch_means := self.demand_means) is None:
            return None
        due = _ends(estimates(batch_means))[1]
        return Requirement(due, half_width(batch_means) / due.clamp(min=NOBODY), estimated=True)

    @cached_property
    def _surpluses(self) -> list[Estimate]:
        batch_means = self.demand_means
        return (
            [] if batch_means is None else estimates(self.tally.batch_means[:, :-1] - batch_means)
        )


def _ends(each: list[Estimate]) -> Tensor:
    """The low ends, the means and the high ends. Shape: (3, m)."""
    rows = [(own.low, own.mean, own.high) for own in each]
    return torch.tensor(rows, dtype=torch.float64, device="cpu").T
