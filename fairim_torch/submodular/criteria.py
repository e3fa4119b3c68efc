"""The two aims of this package, as data for the optimiser. See `optim.criterion`."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.optim.goals import Goal, meet, smallest


@dataclass(frozen=True, eq=False)
class Targets:
    """The least relative shortfall from `wanted`, then the largest sum, which is at most `most`."""

    wanted: Tensor
    most: Tensor

    @property
    def prize(self) -> Tensor:
        return torch.ones_like(self.wanted)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        return meet(self.wanted, lambda others: others.sum(-1) / self.most, self.prize)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.wanted, values * (not self.wanted.any())

    def lottery(self, values: Tensor) -> None:
        return None


@dataclass(frozen=True, eq=False)
class Smallest:
    """The largest minimum, then the largest sum. `ceilings` are the values of all the items."""

    ceilings: Tensor

    @property
    def prize(self) -> Tensor:
        return torch.ones_like(self.ceilings)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        unit, whole = self.ceilings[self._live].amin(), self.ceilings.sum().clamp(min=1e-300)
        return smallest(self._live / unit.clamp(min=1e-100), lambda others: others.sum(-1) / whole)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        level = torch.minimum(self.ceilings[self._live].amin(), values[self._live].mean())
        return 0 * values, level * self._live

    def lottery(self, values: Tensor) -> None:
        return None

    @property
    def _live(self) -> Tensor:
        """A function that is zero whatever is chosen would leave nothing to steer by."""
        return self.ceilings > 0 if self.ceilings.any() else self.ceilings == 0
