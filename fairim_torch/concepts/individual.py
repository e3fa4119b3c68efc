"""Individual fairness (Fish et al., 2019): raise the least chance that any person has of being
reached, and then the next least.

It is maximin with a group for each person. `pipeline.worst_off` hands it only those who matter.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.concepts.maximin import Maximin
from fairim_torch.optim.goals import TIE_WEIGHT, TINY, Goal

# Chances are ranked by their power mean. At the first power only those within a few percent of the
# least count, which is about their error; the second decides when those cannot be raised.
POWERS = -64.0, -4.0
# One more person with no chance outweighs any ratio of two chances.
UNREACHED_WEIGHT = 1e3


@dataclass(frozen=True, eq=False)
class Individual(Maximin):
    needs_groups = False

    def objective(self, met: bool) -> str:
        return "min_chance"

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        return self.raising(0)

    def raising(self, rank: int) -> Goal:
        """Aims to hold the `rank` least positive chances where they are, and raise the next."""

        def aim(best: Tensor, above: float) -> Tensor:
            chances = self.fractions(best)
            level = _ranked(chances, rank)
            held = (chances > 0) & (chances < level)
            return self.vector(self.sizes * torch.where(held, chances, level * (1 + above)))

        return Goal(lambda values: equity(self.fractions(values)), aim)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(), self.vector(2 * self.sizes * _ranked(self.fractions(values), 0))


def equity(chances: Tensor) -> Tensor:
    """First the fewest people with no chance, then the least chances. Shapes: (..., m) -> (...)."""
    unreached = chances <= 0
    logs = chances.masked_fill(unreached, 1 / TINY).log_()
    least, next_least = ((power * logs).logsumexp(-1) / power for power in POWERS)
    return least + TIE_WEIGHT * next_least - UNREACHED_WEIGHT * unreached.sum(-1)


def _ranked(chances: Tensor, rank: int) -> Tensor:
    positive = chances[chances > 0].sort().values
    return positive[min(rank, len(positive) - 1)] if len(positive) else chances.new_tensor(TINY)


CONCEPT = Individual
