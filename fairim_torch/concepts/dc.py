"""Diversity constraints (Tsang et al., 2019): no group gets less than its demand, which is what it
could reach alone with its share of the seeds."""

from dataclasses import dataclass

from fairim_torch.concepts.base import Concept
from fairim_torch.objectives import targets
from fairim_torch.objectives.base import Objective


@dataclass(frozen=True, eq=False)
class DiversityConstraints(Concept):
    needs_demands = True

    def objective(self) -> Objective:
        return targets.Targets(self.sizes)


CONCEPT = DiversityConstraints
