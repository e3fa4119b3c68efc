"""Individual fairness (Fish et al., 2019): raise the least chance that any person has of being
reached, and then the next least."""

from dataclasses import dataclass

from fairim_torch.concepts.base import Concept
from fairim_torch.objectives import least_chance
from fairim_torch.objectives.base import Objective


@dataclass(frozen=True, eq=False)
class Individual(Concept):
    weighs = "person"
    needs_groups = False

    def objective(self) -> Objective:
        return least_chance.LeastChance(self.sizes)


CONCEPT = Individual
