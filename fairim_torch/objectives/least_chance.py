"""The least chance that any person has of being reached, and then the next least."""

from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor

from fairim_torch.numerics import NOBODY
from fairim_torch.objectives.minimum import Minimum
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.tuning import SEARCH

# Chances are ranked by their power mean. At the first power only those within a few percent of the
# least count, which is about their error; the second decides when those cannot be raised.
POWERS = -64.0, -4.0
# One more person with no chance outweighs any ratio of two chances.
UNREACHED_WEIGHT = 1e3
# A walk holds so many of the least chances and raises the next, with so many times the patience.
WALKS = {0: 6, 2: 1, 8: 1}


@dataclass(frozen=True, eq=False)
class LeastChance(Minimum):
    """A `Minimum` in which each group is one person."""

    name = "min_chance"

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        walks = tuple((partial(self._raising, rank), times) for rank, times in WALKS.items())
        return Goal(lambda others: equity(self.fractions(others)), walks[0][0], walks=walks)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(), self.vector(2 * self.sizes[:-1] * _ranked(self.fractions(values), 0))

    def _raising(self, rank: int, best: Tensor, above: float) -> Tensor:
        """Targets that hold the `rank` least positive chances, and raise the next."""
        chances = self.fractions(best)
        level = _ranked(chances, rank)
        held = (chances > 0) & (chances < level)
        return self.vector(self.sizes[:-1] * torch.where(held, chances, level * (1 + above)))


def equity(chances: Tensor) -> Tensor:
    """First the fewest people with no chance, then the least chances. Shapes: (..., m) -> (...)."""
    unreached = chances <= 0
    logs = chances.masked_fill(unreached, 1 / NOBODY).log_()
    least, next_least = ((power * logs).logsumexp(-1) / power for power in POWERS)
    return least + SEARCH.tie_weight * next_least - UNREACHED_WEIGHT * unreached.sum(-1)


def _ranked(chances: Tensor, rank: int) -> Tensor:
    positive = chances[chances > 0].sort().values
    return positive[min(rank, len(positive) - 1)] if len(positive) else chances.new_tensor(NOBODY)
