"""No fairness: reach as many people as possible (Kempe, Kleinberg and Tardos, 2003)."""

from dataclasses import dataclass

from fairim_torch.concepts.base import Concept
from fairim_torch.objectives import total
from fairim_torch.objectives.base import Objective


@dataclass(frozen=True, eq=False)
class Total(Concept):
    weighs = "everyone"
    needs_groups = False

    def objective(self) -> Objective:
        return total.Total(self.sizes)


CONCEPT = Total
