"""No fairness: reach as many people as possible."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.multipliers import Multipliers, fixed_prices


@dataclass(frozen=True, eq=False)
class Total(Concept):
    needs_groups = False

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach = self.reach(values)
        return Goal(reach, reach)

    def trial_targets(self, values: Tensor) -> Tensor:
        return self.with_totals(torch.zeros_like(values), values)

    def prices(self, values: Tensor, met: bool) -> Multipliers:
        return fixed_prices(self.padded(torch.zeros_like(self.population.sizes), values, 1.0))


CONCEPT = Total
