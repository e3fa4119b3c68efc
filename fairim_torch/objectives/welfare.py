"""Isoelastic welfare: the sum of size * fraction^alpha / alpha, or of size * log(fraction)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.numerics import TINY
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.multipliers import TANGENT_STEP, Program, tangent

# At alpha <= 0 a group that is never reached is worth minus infinity; it counts as this instead.
LEAST_FRACTION = 1e-6
# The slack of a group that makes up all of the welfare.
LEAST_SLACK = 0.03


@dataclass(frozen=True, eq=False)
class Isoelastic(Objective):
    alpha: float

    def measure(self, values: Tensor) -> Tensor:
        fractions = self._fractions(values)
        utility = fractions.log() if self.alpha == 0 else fractions**self.alpha / self.alpha
        return utility @ self.sizes[:-1]

    def worth(self, values: Tensor) -> Tensor:
        """The one fraction that, given to all, has the same welfare."""
        return self._log_worth(values).exp()

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach = self.tie_break(values)
        return Goal(lambda others: self._log_worth(others) + reach(others))

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """Between even fractions and those of a good set, as alpha goes from -infinity to 1."""
        blend = torch.lerp(self.even(values), values[:-1], 1 / (2 - self.alpha))
        return self.vector(), self.vector(groups=blend)

    def program(self, values: Tensor) -> Program:
        """The tangent of welfare with every fraction raised by the least, which is concave, and
        no less than `measure`. The steeper the powers, the slower its point may move."""
        least = self.vector(groups=LEAST_FRACTION * self.sizes[:-1])
        pace = TANGENT_STEP / (1 - min(self.alpha, 0))
        return tangent(lambda f: self.measure(f + least), self.tangent_point(values), pace)

    def slack(self, values: Tensor) -> Tensor:
        """A group's error matters by the root of its share in the welfare."""
        weights = self.sizes[:-1] * self._fractions(values) ** self.alpha
        return LEAST_SLACK * (weights.sum() / weights).sqrt()

    def _log_worth(self, values: Tensor) -> Tensor:
        logs, shares = self._fractions(values).log_(), self.sizes[:-1] / self.sizes[:-1].sum()
        if self.alpha == 0:
            return logs.mul_(shares).sum(-1)
        return logs.mul_(self.alpha).add_(shares.log()).logsumexp(-1) / self.alpha

    def _fractions(self, values: Tensor) -> Tensor:
        return self.fractions(values).clamp(min=LEAST_FRACTION if self.alpha <= 0 else TINY)
