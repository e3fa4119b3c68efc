"""Isoelastic welfare: the sum of size * fraction^alpha / alpha (Rahmattalabi et al., 2021)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.errors import FairimError, listed
from fairim_torch.optim.goals import TIE_WEIGHT, Goal
from fairim_torch.optim.multipliers import TANGENT_STEP, Program, tangent
from fairim_torch.settings import number

# At alpha <= 0 a group that is never reached is worth minus infinity; it counts as this instead.
LEAST_FRACTION = 1e-6
# Below this, powers of that fraction overflow, and the concept is maximin in all but name.
LEAST_ALPHA = -40


@dataclass(frozen=True, eq=False)
class Welfare(Concept):
    alpha: float = -2.0

    def __post_init__(self) -> None:
        if not LEAST_ALPHA <= number("concept.alpha", self.alpha) < 1:
            raise FairimError(
                f"concept.alpha must be below 1 and at least {LEAST_ALPHA}, not {self.alpha}. "
                "Its two limits are concept=total and concept=maximin."
            )

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach, shares = self.reach(values), self.sizes / self.sizes.sum()

        def score(others: Tensor) -> Tensor:
            """The log of the one fraction that, given to all, has the same welfare."""
            logs = self._fractions(others).log_()
            if self.alpha == 0:
                even = logs.mul_(shares).sum(-1)
            else:
                even = logs.mul_(self.alpha).add_(shares.log()).logsumexp(-1) / self.alpha
            return even + TIE_WEIGHT * reach(others)

        return Goal(score)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """Between even fractions and those of a good set, as alpha goes from -infinity to 1."""
        blend = torch.lerp(self.even(values), self.of_groups(values), 1 / (2 - self.alpha))
        return self.vector(), self.vector(groups=blend)

    def program(self, values: Tensor, met: bool) -> Program:
        """The tangent of welfare with every fraction raised by the least, which is concave, and
        no less than `measure`. The steeper the powers, the slower its point may move."""
        least = self.vector(groups=LEAST_FRACTION * self.sizes)
        pace = TANGENT_STEP / (1 - min(self.alpha, 0))
        return tangent(lambda f: self.measure(f + least, met), self.tangent_point(values), pace)

    def measure(self, values: Tensor, met: bool) -> Tensor:
        fractions = self._fractions(values)
        utility = fractions.log() if self.alpha == 0 else fractions**self.alpha / self.alpha
        return utility @ self.sizes

    def slack(self, values: Tensor) -> Tensor:
        """A group's error matters by the root of its share in the welfare."""
        weights = self.sizes * self._fractions(values) ** self.alpha
        return 0.03 * (weights.sum() / weights).sqrt()

    def remarks(self, values: Tensor) -> list[str]:
        missed = (self.fractions(values) < LEAST_FRACTION).nonzero()[:, 0].tolist()
        if not missed or self.alpha > 0:
            return []
        return [
            f"No simulation reached {listed(self.groups.names[i] for i in missed)}. "
            f"Welfare is then minus infinity; the figure counts a fraction of {LEAST_FRACTION:g}."
        ]

    def _fractions(self, values: Tensor) -> Tensor:
        return self.fractions(values).clamp(min=LEAST_FRACTION if self.alpha <= 0 else 1e-300)


CONCEPT = Welfare
