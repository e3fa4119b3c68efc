"""Maximin fairness (Tsang et al., 2019): raise the fraction reached of the worst-served group."""

from dataclasses import dataclass

from fairim_torch.concepts.base import Concept
from fairim_torch.objectives import minimum
from fairim_torch.objectives.base import Objective


@dataclass(frozen=True, eq=False)
class Maximin(Concept):
    def objective(self) -> Objective:
        return minimum.Minimum(self.sizes)


CONCEPT = Maximin
