"""A fairness concept says what is good: a measure, what it requires, and its options."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.general import General


@dataclass(frozen=True, eq=False)
class Concept:
    """A new concept needs only `measure`. The fields of its class are its options."""

    groups: Groups = field(kw_only=True)
    # Whose figures it weighs: those of "everyone" together, of the "groups", or of each "person".
    weighs: ClassVar[str] = "groups"
    # Whether it has no meaning without groups.
    needs_groups: ClassVar[bool] = True
    # Whether each group must get its demand, which takes a solve of its own.
    needs_demands: ClassVar[bool] = False
    # Whether `measure` is concave and never falls. Only then is there a bound.
    concave: ClassVar[bool] = False

    def measure(self, shares: Tensor) -> Tensor:
        """How good it is to reach these shares of each group and of everyone; larger is better.

        Shapes: (..., m + 1) -> (...).
        """
        raise NotImplementedError

    def objective(self) -> Objective:
        """`measure`, for the search and the bound. A concept whose measure has a shape that they
        know, such as a minimum, names that here instead."""
        return General(self.sizes, self.measure, self.concave)

    def reserved(self, k: int | None) -> NDArray[np.int64] | None:
        """The seeds that each group must get, if the concept sets any. k may be left to money."""
        return None

    def caveats(self, shares: Tensor) -> list[str]:
        """Warnings about the measure of an answer that reaches these shares."""
        return []

    @cached_property
    def sizes(self) -> Tensor:
        """The people in each group, and in all. Shape: (m + 1,)."""
        return torch.from_numpy(np.append(self.groups.sizes, len(self.groups.stratum_of))).double()
