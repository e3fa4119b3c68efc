"""The people reached, whoever they are."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.objectives.base import Objective, total_of
from fairim_torch.objectives.minimum import Minimum
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.multipliers import Program


@dataclass(frozen=True, eq=False)
class Total(Objective):
    name = "influence"
    linear = True

    def measure(self, values: Tensor) -> Tensor:
        return total_of(values)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        return Goal(total_of)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(), self.vector(total=total_of(values))

    def program(self, values: Tensor) -> Program:
        return Program.of(values, coefficients=self.weights)

    def slack(self, values: Tensor) -> Tensor:
        return torch.full_like(self.sizes[:-1], torch.inf)

    @property
    def divisors(self) -> Tensor:
        return self.sizes * self.weights

    def least_of(self, sizes: Tensor) -> Objective:
        """No share is given up for reach, not even within the error."""
        return Minimum(sizes, widest_tie=0.0)
