"""The share reached of the least-reached group in one campaign, on average or in the worst ones."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.numerics import NOBODY
from fairim_torch.objectives.base import Objective, total_of
from fairim_torch.objectives.minimum import Minimum
from fairim_torch.objectives.total import Total
from fairim_torch.optim.goals import Goal, bounded, meet

# The worst campaigns all miss some group until several seeds have moved. Meanwhile the mean least
# share leads the way, with a weight too small to count afterwards.
GUIDE_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class LeastShare(Objective):
    """It is no function of means, so its values begin with two more: the mean least share in the
    worst part `tail` of the campaigns, and in all. Shapes: (..., 2 + m + 1).

    With a `floor`, the most people are sought among the sets whose first value is at least that.
    """

    tail: float = 1.0
    floor: float | None = None
    name = "least_share"

    def measure(self, values: Tensor) -> Tensor:
        return values[..., 0]

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        if self.floor is not None:
            targets, counted = torch.zeros_like(values), torch.zeros_like(values)
            targets[0], counted[-1] = self.floor, 1
            return Goal(meet(targets, bounded(total_of, values), counted).score)
        reach = self.tie_break(values)
        return Goal(
            lambda own: (own[..., 0] + GUIDE_WEIGHT * own[..., 1] + NOBODY).log() + reach(own)
        )

    @property
    def of_means(self) -> Objective:
        """The objective of the means that is never below this one, and usually far above."""
        return Minimum(self.sizes) if len(self.sizes) > 1 else Total(self.sizes)

    def widest_above(self, floor: float) -> Objective:
        return replace(self, floor=floor)

    @property
    def divisors(self) -> Tensor:
        return torch.nn.functional.pad(self.sizes[-1:], (0, len(self.sizes) + 1))

    def least_of(self, sizes: Tensor) -> Objective:
        return Minimum(sizes, widest_tie=0.0)
