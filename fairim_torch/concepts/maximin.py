"""Maximin fairness (Tsang et al., 2019): raise the fraction reached of the worst-served group."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.optim.goals import TINY, Goal, meet, smallest
from fairim_torch.optim.multipliers import Program

# Worst fractions closer than this share of their 95% error count as equally fair.
EQUALLY_FAIR = 0.75
LARGEST_TOLERANCE = 0.003


@dataclass(frozen=True, eq=False)
class Maximin(Concept):
    def measure(self, values: Tensor, met: bool) -> Tensor:
        return self.fractions(values).amin(-1)

    def objective(self, met: bool) -> str:
        return "min_fraction"

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach = self.reach(values)

        def widest_of_the_fairest(best: Tensor) -> Goal:
            worst = self.measure(best, True)
            floors = self.sizes * worst * (1 - self.tolerance(best, noise)[0])

            def prize(others: Tensor) -> Tensor:
                # Even within the error, fairness is not given up for less reach than it costs.
                return reach(others) + self.measure(others, True) / (worst + TINY)

            return meet(self.vector(groups=floors), prize, self.prize)

        return smallest(self.vector(groups=1 / self.sizes), reach, widest_of_the_fairest)

    def tolerance(self, values: Tensor, noise: Tensor) -> Tensor:
        """How far each fraction, from the worst up, may fall and be as fair. Shape: (m,)."""
        order = self.fractions(values).argsort(stable=True)
        return (EQUALLY_FAIR * self.of_groups(noise)[order]).clamp(max=LARGEST_TOLERANCE)

    def program(self, values: Tensor, met: bool) -> Program:
        return Program.of(values, scales=self.vector(groups=1 / self.sizes))

    def slack(self, values: Tensor) -> Tensor:
        fractions = self.fractions(values)
        return 1 - (fractions.amin() + TINY) / (fractions + TINY)


CONCEPT = Maximin
