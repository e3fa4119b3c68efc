"""The two aims of this package. Their values have no total: the sum takes its place."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.numerics import TINY
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.goals import Goal, meet, smallest


@dataclass(frozen=True, eq=False)
class _ThenTheSum(Objective):
    """`sizes` are the most that each function can be."""

    @cached_property
    def weights(self) -> Tensor:
        return torch.ones_like(self.sizes)

    def share_of_all(self, values: Tensor) -> Tensor:
        return values.sum(-1) / self.sizes.sum().clamp(min=TINY)


@dataclass(frozen=True, eq=False)
class MeetTargets(_ThenTheSum):
    """The least relative shortfall from `wanted`, then the largest sum."""

    wanted: Tensor

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        return meet(self.wanted, self.share_of_all, self.weights)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.wanted, values * (not self.wanted.any())


@dataclass(frozen=True, eq=False)
class Smallest(_ThenTheSum):
    """The largest minimum, then the largest sum."""

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        unit = self.sizes[self._live].amin().clamp(min=TINY)
        return smallest(self._live / unit, self.share_of_all)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        level = torch.minimum(self.sizes[self._live].amin(), values[self._live].mean())
        return 0 * values, level * self._live

    @property
    def _live(self) -> Tensor:
        """A function that is zero whatever is chosen would leave nothing to steer by."""
        return self.sizes > 0 if self.sizes.any() else self.sizes == 0
