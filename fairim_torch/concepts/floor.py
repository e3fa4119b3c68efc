"""The most reach with every group at or above a fraction."""

from dataclasses import dataclass
from typing import Any

from fairim_torch.concepts.base import Concept
from fairim_torch.concepts.by_group import by_group
from fairim_torch.errors import FairimError
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.objectives.targets import Targets
from fairim_torch.settings import probability


@dataclass(frozen=True, eq=False)
class Floor(Concept):
    """`fraction` is asked of every group; `targets` gives named groups a fraction of their own."""

    fraction: float | None = None
    targets: Any = None

    def objective(self) -> Objective:
        if self.fraction is None and not self.targets:
            raise FairimError(
                "concept=floor needs concept.fraction, such as 0.08, "
                "or concept.targets, a fraction for each named group."
            )
        names = self.groups.names
        fractions = [probability("concept.fraction", self.fraction or 0.0)] * len(names)
        for group, value in by_group("concept.targets", self.targets or {}, names).items():
            fractions[group] = probability(
                f"concept.targets for {names[group]}, a fraction,", value
            )
        due = self.sizes.new_tensor(fractions) * self.sizes[:-1]
        return Targets(self.sizes, requirement=Requirement.floor(due))


CONCEPT = Floor
