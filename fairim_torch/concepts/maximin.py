"""Maximin fairness: raise the fraction reached of the worst-served group."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.concepts.base import AIM_ABOVE, TARGET_LEVELS, Concept
from fairim_torch.optim.goals import TINY, Goal, meet, smallest
from fairim_torch.optim.multipliers import Multipliers, smallest_prices

# Worst fractions closer than this share of their 95% error count as equally fair.
EQUALLY_FAIR = 0.75
LARGEST_TOLERANCE = 0.007


@dataclass(frozen=True, eq=False)
class Maximin(Concept):
    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach = self.reach(values)

        def widest_of_the_fairest(best: Tensor) -> Goal:
            worst = self.fractions(best).amin()
            floor = worst * (1 - self.tolerance(best, noise)[0])

            def prize(others: Tensor) -> Tensor:
                # Even within the error, fairness is not given up for less reach than it costs.
                return reach(others) + self.fractions(others).amin(-1) / (worst + TINY)

            floors = self.padded(floor * self.population.sizes, best)
            more = self.padded(0 * self.population.sizes, best, 1 + AIM_ABOVE)
            return replace(meet(floors, prize), aim=lambda found: floors + more * found)

        return replace(smallest(self.fractions, reach, widest_of_the_fairest), aim=self.aim)

    def aim(self, best: Tensor) -> Tensor:
        worst = torch.maximum(self.fractions(best).amin(), TINY * best[self.m])
        return self.padded(self.population.sizes * (worst * (1 + AIM_ABOVE)), best)

    def tolerance(self, values: Tensor, noise: Tensor) -> Tensor:
        """How far each fraction, from the worst up, may fall and be as fair. Shape: (m,)."""
        order = self.fractions(values).argsort(stable=True)
        return (EQUALLY_FAIR * noise[order]).clamp(max=LARGEST_TOLERANCE)

    def trial_targets(self, values: Tensor) -> Tensor:
        even = self.population.sizes * values[self.m] / self.population.people
        return torch.stack([self.padded(level * even, values) for level in TARGET_LEVELS])

    def prices(self, values: Tensor, met: bool) -> Multipliers:
        sizes = self.population.sizes
        return smallest_prices(
            self.padded(1 / sizes, values), self.padded(sizes / sizes.sum(), values)
        )

    def objective(self, met: bool) -> str:
        return "min_fraction"

    def measure(self, values: Tensor, met: bool) -> Tensor:
        return self.fractions(values).amin(-1)

    def slack(self, values: Tensor) -> Tensor:
        fractions = self.fractions(values)
        return 1 - (fractions.amin() + TINY) / (fractions + TINY)


CONCEPT = Maximin
