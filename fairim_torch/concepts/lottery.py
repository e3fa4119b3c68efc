"""The worst group's expected fraction over a distribution of seed sets (Becker et al., 2021)."""

from dataclasses import dataclass

from fairim_torch.concepts.base import Concept
from fairim_torch.objectives import minimum
from fairim_torch.objectives.base import Objective


@dataclass(frozen=True, eq=False)
class Lottery(Concept):
    def objective(self) -> Objective:
        return minimum.ExpectedMinimum(self.sizes)


CONCEPT = Lottery
