"""Leximin fairness: the worst group's fraction, then the second worst's, and so on."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.concepts.maximin import Maximin
from fairim_torch.optim.goals import TINY, Goal, Score, penalty, shortfalls

# Once this many fractions are pinned, no swap is left that keeps them all.
LEVELS = 48


@dataclass(frozen=True, eq=False)
class Leximin(Maximin):
    """Samples and searches exactly as maximin does until the worst fraction is pinned."""

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach, first = self.reach(values), super().goal(values, noise)
        return replace(first, then=lambda best: self._next(values[:0], best, noise, reach))

    def _next(self, floors: Tensor, best: Tensor, noise: Tensor, reach: Score) -> Goal:
        """Pin one more of the sorted fractions, within its error, and raise the one after it."""
        reached = self._sorted(best)[len(floors)] * (1 - self.tolerance(best, noise)[len(floors)])
        floors = torch.cat([floors, reached[None]])
        level = len(floors)
        last = level == min(len(self.sizes), LEVELS)

        def score(values: Tensor) -> Tensor:
            ranked = self._sorted(values)
            # A fraction is at most 1, so no gain in it outweighs the penalty.
            gain = reach(values) / 2 if last else ranked[..., level] + TINY * reach(values)
            return gain - 2 * penalty(shortfalls(ranked[..., :level], floors))

        def aim(found: Tensor, above: float) -> Tensor:
            """The groups that are worst now keep the floors, and the others rise."""
            ranked, order = self.fractions(found).sort(stable=True)
            rest = floors[-1] if last else ranked[level] * (1 + above) + TINY
            wanted = torch.full_like(ranked, float(rest)).index_copy_(0, order[:level], floors)
            return self.vector(wanted * self.sizes, last * self.total(found) * (1 + above))

        then = None if last else lambda found: self._next(floors, found, noise, reach)
        return Goal(score, aim, then)

    def _sorted(self, values: Tensor) -> Tensor:
        return self.fractions(values).contiguous().sort().values


CONCEPT = Leximin
