"""Leximin fairness: the worst group's fraction, then the second worst's, and so on."""

from dataclasses import dataclass

from fairim_torch.concepts.base import Concept
from fairim_torch.objectives import minimum
from fairim_torch.objectives.base import Objective


@dataclass(frozen=True, eq=False)
class Leximin(Concept):
    def objective(self) -> Objective:
        return minimum.Leximin(self.sizes)


CONCEPT = Leximin
