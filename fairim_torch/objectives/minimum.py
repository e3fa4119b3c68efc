"""The least of the groups' fractions: alone, level by level, or in expectation over a lottery."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.numerics import NOBODY, ROUNDING
from fairim_torch.objectives.base import Objective, total_of
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.objectives.targets import Targets
from fairim_torch.optim.goals import Goal, Score, bounded, meet, penalty, shortfalls, smallest
from fairim_torch.optim.multipliers import Program
from fairim_torch.optim.tuning import SEARCH


@dataclass(frozen=True, eq=False)
class Minimum(Objective):
    """Least fractions within their error, and `widest_tie` at most, count as equally fair."""

    widest_tie: float = SEARCH.widest_tie
    name = "min_fraction"
    linear = True

    def measure(self, values: Tensor) -> Tensor:
        return self.fractions(values).amin(-1)

    @property
    def levels(self) -> int:
        return 1

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach = bounded(total_of, values)

        def widest_of_the_fairest(best: Tensor) -> Goal:
            worst = self.measure(best)
            floors = self.sizes[:-1] * worst * (1 - self.tolerance(best, noise)[0])

            def score(others: Tensor) -> Tensor:
                # Even within the error, fairness is not given up for less reach than it costs.
                return reach(others) + self.measure(others) / (worst + NOBODY)

            return meet(self.vector(groups=floors), score, self.weights)

        return smallest(self._scales, reach, widest_of_the_fairest)

    def widest_above(self, floor: float) -> Objective:
        return Targets(self.sizes, requirement=Requirement.floor(floor * self.sizes[:-1]))

    def tolerance(self, values: Tensor, noise: Tensor) -> Tensor:
        """How far each fraction, from the least up, may fall and be as fair. Shape: (m,)."""
        order = self.fractions(values).argsort(stable=True)
        return (SEARCH.share_of_error * noise[:-1][order]).clamp(max=self.widest_tie)

    def program(self, values: Tensor) -> Program:
        return Program.of(values, scales=self._scales)

    def slack(self, values: Tensor) -> Tensor:
        fractions = self.fractions(values)
        return 1 - (fractions.amin() + NOBODY) / (fractions + NOBODY)

    @property
    def divisors(self) -> Tensor:
        return self.vector(self.sizes[:-1])

    def least_of(self, sizes: Tensor) -> Objective:
        return replace(self, sizes=sizes)

    @property
    def _scales(self) -> Tensor:
        return self.vector(groups=1 / self.sizes[:-1])


@dataclass(frozen=True, eq=False)
class Leximin(Minimum):
    """It samples and searches exactly as `Minimum` does until the least fraction is pinned."""

    @property
    def levels(self) -> int:
        return len(self.sizes) - 1

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach, first = bounded(total_of, values), super().goal(values, noise)
        return replace(first, then=lambda best: self._next(values[:0], best, noise, reach))

    def _next(self, floors: Tensor, best: Tensor, noise: Tensor, reach: Score) -> Goal:
        """Pin one more of the sorted fractions, within its error, and raise the one after it."""
        reached = self._sorted(best)[len(floors)] * (1 - self.tolerance(best, noise)[len(floors)])
        floors = torch.cat([floors, reached[None]])
        level = len(floors)
        last = level == min(self.levels, SEARCH.most_levels)

        def score(values: Tensor) -> Tensor:
            ranked = self._sorted(values)
            # A fraction is at most 1, so no gain in it outweighs the penalty.
            gain = reach(values) / 2 if last else ranked[..., level] + ROUNDING * reach(values)
            return gain - 2 * penalty(shortfalls(ranked[..., :level], floors))

        def targets(found: Tensor, above: float) -> Tensor:
            """The groups that are worst now keep the floors, and the others rise."""
            ranked, order = self.fractions(found).sort(stable=True)
            rest = floors[-1] if last else ranked[level] * (1 + above) + NOBODY
            wanted = torch.full_like(ranked, float(rest)).index_copy_(0, order[:level], floors)
            return self.vector(wanted * self.sizes[:-1], last * total_of(found) * (1 + above))

        then = None if last else lambda found: self._next(floors, found, noise, reach)
        return Goal(score, targets, then)

    def _sorted(self, values: Tensor) -> Tensor:
        return self.fractions(values).contiguous().sort().values


@dataclass(frozen=True, eq=False)
class ExpectedMinimum(Minimum):
    """The least expected fraction, over a distribution of seed sets."""

    linear = False

    def lottery(self, values: Tensor) -> tuple[Tensor, Tensor]:
        # Scaled to about 1, where the linear program's tolerances are meant to work.
        total = max(float(total_of(values)), NOBODY)
        scales = self.vector(groups=self.sizes[-1] / total / self.sizes[:-1])
        return scales, self.vector(total=SEARCH.reach_in_a_lottery / total)
