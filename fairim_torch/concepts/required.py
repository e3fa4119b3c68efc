"""What `dc` and `floor` share: the most reach among sets that give each group its due."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.optim.goals import TINY, Goal, meet, shortfalls
from fairim_torch.optim.multipliers import Program

# The margin, as a share of the 95% error: a set that clears it fails afresh once in fifteen.
MARGIN = 0.75
# On a small sample a wider margin would excuse, or chase, more than noise is worth.
WIDEST_MARGIN = 0.012


@dataclass(frozen=True, eq=False)
class Required(Concept, ABC):
    @property
    @abstractmethod
    def required(self) -> Tensor: ...

    @property
    def required_error(self) -> Tensor:
        """The relative 95% error of `required`."""
        return torch.zeros_like(self.required)

    def measure(self, values: Tensor, met: bool) -> Tensor:
        if met:
            return self.total(values)
        return -shortfalls(self.of_groups(values), self.required).clamp(min=0).mean(-1)

    def objective(self, met: bool) -> str:
        return "influence" if met else "mean_violation"

    def margins(self, noise: Tensor) -> Tensor:
        error = torch.hypot(self.of_groups(noise), self.required_error)
        return (MARGIN * error).clamp(max=WIDEST_MARGIN)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        margins = self.vector(groups=self.margins(noise))
        return meet(self.vector(groups=self.required), self.reach(values), self.prize, margins)

    def meets(self, values: Tensor, noise: Tensor) -> bool:
        short = shortfalls(self.of_groups(values), self.required)
        return bool((short <= self.margins(noise) + TINY).all())

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(groups=self.required), self.vector(total=self.total(values))

    def program(self, values: Tensor, met: bool) -> Program:
        # A bound must hold for the lowest that the demands may be; a proof against them, more so.
        lowest = self.required * (1 - (1 if met else 2) * self.required_error).clamp(min=0)
        targets = self.vector(groups=lowest)
        each = torch.full_like(targets, torch.inf) if met else 1 / (len(lowest) * targets)
        penalties = torch.where(targets > 0, each, 0.0)
        return Program.of(values, prize=self.prize * met, targets=targets, penalties=penalties)

    def slack(self, values: Tensor) -> Tensor:
        return (1 - self.required / self.of_groups(values).clamp(min=1e-9)).clamp(min=0)
