"""The most people reached among sets that meet a requirement, or else the least shortfall."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.numerics import NOBODY
from fairim_torch.objectives.base import Objective, total_of
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.optim.goals import Goal, bounded, meet
from fairim_torch.optim.multipliers import Program


@dataclass(frozen=True, eq=False)
class Targets(Objective):
    """`measure` is what is raised once the requirement is met."""

    name = "influence"
    linear = True

    @property
    def required(self) -> Requirement:
        """The requirement; without one, nothing is due."""
        return self.requirement or Requirement.floor(torch.zeros_like(self.sizes[:-1]))

    def measure(self, values: Tensor) -> Tensor:
        return total_of(values)

    def given(self, met: bool) -> Objective:
        return self if met else Violation(self.sizes, requirement=self.requirement)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        due, margins = self.vector(self.required.due), self.vector(self.required.margins(noise))
        return meet(due, bounded(self.measure, values), self.weights, margins)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(self.required.due), self.vector(total=total_of(values))

    def program(self, values: Tensor) -> Program:
        # A bound must hold for the lowest that the demands may be.
        targets = self.lowest(1)
        penalties = torch.where(targets > 0, torch.inf, torch.zeros_like(targets))
        return Program.of(values, coefficients=self.weights, targets=targets, penalties=penalties)

    def slack(self, values: Tensor) -> Tensor:
        return (1 - self.required.due / values[:-1].clamp(min=NOBODY)).clamp(min=0)

    def lowest(self, errors: int) -> Tensor:
        """What is due, less so many times its error. Shape: (m + 1,)."""
        return self.vector(self.required.due * (1 - errors * self.required.errors).clamp(min=0))


@dataclass(frozen=True, eq=False)
class Violation(Targets):
    """Minus the groups' mean shortfall, where the requirement is not met."""

    name = "mean_violation"

    def measure(self, values: Tensor) -> Tensor:
        return -self.required.mean_violation(values)

    def program(self, values: Tensor) -> Program:
        # A proof that the demands cannot be met allows for twice their error.
        targets = self.lowest(2)
        penalties = torch.where(targets > 0, 1 / ((len(targets) - 1) * targets), 0.0)
        return Program.of(values, targets=targets, penalties=penalties)
