"""Leximin fairness: the worst group's fraction, then the second worst's, and so on."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.concepts.maximin import Maximin
from fairim_torch.optim.goals import (
    GUIDE_WEIGHT,
    TIE_WEIGHT,
    TINY,
    Goal,
    Score,
    penalty,
    shortfalls,
    smallest,
    soft_minimum,
)

# Once this many fractions are pinned, no swap is left that keeps them all.
LEVELS = 48


@dataclass(frozen=True, eq=False)
class Leximin(Maximin):
    """Samples and searches exactly as maximin does until the worst fraction is pinned."""

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach = self.reach(values)
        first = smallest(
            self.fractions, reach, lambda best: self._next(values[:0], best, noise, reach)
        )
        return replace(first, aim=self.aim)

    def _next(self, floors: Tensor, best: Tensor, noise: Tensor, reach: Score) -> Goal:
        """Pin one more of the sorted fractions, within its error, and raise the one after it."""
        reached = self._sorted(best)[len(floors)] * (1 - self.tolerance(best, noise)[len(floors)])
        floors = torch.cat([floors, reached[None]])
        level = len(floors)
        last = level == min(self.m, LEVELS)

        def score(values: Tensor) -> Tensor:
            ranked = self._sorted(values)
            # A fraction is at most 1, so no gain in it outweighs the penalty.
            gain = reach(values) / 2 if last else ranked[..., level] + TINY * reach(values)
            return gain - 2 * penalty(shortfalls(ranked[..., :level], floors))

        # Sorting every swap's fractions is slow, so the guide pins the groups that are worst now.
        order = self.fractions(best).argsort(stable=True)
        pins = self.padded(
            torch.zeros_like(noise[: self.m]).index_copy_(0, order[:level], floors)
            * self.population.sizes,
            best,
        )

        def guide(values: Tensor) -> Tensor:
            others = self.fractions(values).movedim(-1, 0)[order[level:]].movedim(0, -1)
            gain = reach(values) if last else soft_minimum(others) + TIE_WEIGHT * reach(values)
            return gain - 2 * GUIDE_WEIGHT * shortfalls(values, pins).clamp_(min=0).sum(-1)

        then = None if last else lambda found: self._next(floors, found, noise, reach)
        return Goal(score, guide, then, patience=1 / min(self.m, LEVELS))

    def _sorted(self, values: Tensor) -> Tensor:
        return self.fractions(values).contiguous().sort().values


CONCEPT = Leximin
