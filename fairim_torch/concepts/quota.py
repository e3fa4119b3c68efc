"""The most reach, with at least its seats for each group."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.concepts.base import Concept
from fairim_torch.concepts.by_group import by_group
from fairim_torch.data.network import Groups
from fairim_torch.errors import FairimError
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.total import Total
from fairim_torch.settings import whole_number


@dataclass(frozen=True, eq=False)
class Quota(Concept):
    seats: Any = None

    def objective(self) -> Objective:
        return Total(self.sizes)

    def reserved(self, k: int | None) -> NDArray[np.int64]:
        names = self.groups.names
        if not self.seats:
            if k is None:
                raise FairimError(
                    "concept=quota shares out a number of seats, which max_cost alone does not "
                    "give. Set k too, or concept.seats."
                )
            return proportional_seats(self.groups, k)
        seats = np.zeros(len(names), np.int64)
        for group, value in by_group("concept.seats", self.seats, names).items():
            seats[group] = whole_number(f"concept.seats for {names[group]}", value, 0)
        return seats


def proportional_seats(groups: Groups, k: int) -> NDArray[np.int64]:
    """Each group's share of k; within an attribute, only the largest remainders round up."""
    people = len(groups.stratum_of)
    seats, remainders = np.divmod(k * groups.sizes, people)
    attributes = np.array([name.partition("=")[0] for name in groups.names])
    for attribute in set(attributes):
        own = np.flatnonzero(attributes == attribute)
        if groups.membership[:, own].sum(1).max() == 1:
            order = own[np.argsort(-remainders[own], kind="stable")]
            seats[order[: remainders[own].sum() // people]] += 1
    return seats


CONCEPT = Quota
