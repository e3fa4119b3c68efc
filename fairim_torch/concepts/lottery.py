"""The worst group's expected fraction over a distribution of seed sets (Becker et al., 2021)."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.concepts.maximin import Maximin
from fairim_torch.functions.interface import Objective
from fairim_torch.optim.mixtures import best_mixture

# The worst fraction is given up only for fifty times as much of the overall fraction.
REACH_WEIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Lottery(Maximin):
    randomises = True

    def randomise(self, objective: Objective, sets: Tensor) -> tuple[Tensor, Tensor]:
        values, sizes = objective.values(sets[:1])[0], self.population.sizes
        # Scaled to about 1, where the linear program's tolerances are meant to work.
        total = max(float(values[self.m]), 1e-9)
        scales = self.padded(self.population.people / total / sizes, values)
        return best_mixture(
            objective, sets, scales, self.padded(0 * sizes, values, REACH_WEIGHT / total)
        )


CONCEPT = Lottery
