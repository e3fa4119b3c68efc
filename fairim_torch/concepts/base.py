"""A fairness concept: an objective over the groups' influence, as data for the optimiser.

The optimiser passes the influence of the m groups and the total as one vector. `of_groups`,
`fractions` and `total` read it, and `vector` writes one. A new concept needs only `measure`,
which must be concave and never fall; the other methods refine what is derived from it.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.optim.goals import TIE_WEIGHT, Goal, Score
from fairim_torch.optim.multipliers import Program, tangent

# A tangent is taken where no group is reached less than this share as well as the mean.
FAINTEST_TANGENT = 0.1


@dataclass(frozen=True, eq=False)
class Demands:
    """The influence that each group is due, and its relative 95% error."""

    values: Tensor
    errors: Tensor


@dataclass(frozen=True, eq=False)
class Concept:
    """The fields of a subclass are the concept's options. It is an `optim.criterion.Criterion`."""

    groups: Groups = field(kw_only=True)
    # Handed to the concepts that say that they need them.
    demands: Demands | None = field(default=None, kw_only=True)
    needs_groups: ClassVar[bool] = True
    needs_demands: ClassVar[bool] = False

    def measure(self, values: Tensor, met: bool) -> Tensor:
        """The objective, larger being better. `met` says whether what is `required` is reached.

        Shapes: (..., m + 1) -> (...).
        """
        return self.total(values)

    def objective(self, met: bool) -> str:
        """The name of `measure` in results."""
        return "influence" if type(self).measure is Concept.measure else "welfare"

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        reach, scale = self.reach(values), self.measure(values, True).abs().clamp(min=1e-9)
        return Goal(lambda others: self.measure(others, True) / scale + TIE_WEIGHT * reach(others))

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(), self.vector(groups=self.even(values))

    def program(self, values: Tensor, met: bool) -> Program:
        """`measure`, or more, in the form that can be bounded."""
        return tangent(lambda others: self.measure(others, met), self.tangent_point(values))

    def meets(self, values: Tensor, noise: Tensor) -> bool:
        """Whether `values` give what is `required`, as far as their `noise` lets one tell."""
        return True

    def lottery(self, values: Tensor) -> tuple[Tensor, Tensor] | None:
        return None

    def slack(self, values: Tensor) -> Tensor:
        """By what share each group's influence may be wrong and change nothing. Shape: (m,)."""
        return torch.zeros_like(self.sizes)

    @property
    def required(self) -> Tensor | None:
        """The influence that each group must get, if the concept sets any. Shape: (m,)."""
        return None

    def reserved(self, k: int | None) -> NDArray[np.int64] | None:
        """The seeds that each group must get, if the concept sets any. k may be left to money."""
        return None

    def group_fields(self) -> dict[str, list]:
        """Fields of `GroupResult` that the concept fills, with a value for each group."""
        return {}

    def remarks(self, values: Tensor) -> list[str]:
        """Warnings about an answer with these values."""
        return []

    @cached_property
    def sizes(self) -> Tensor:
        return torch.from_numpy(self.groups.sizes).double()

    @property
    def people(self) -> int:
        return len(self.groups.stratum_of)

    @cached_property
    def prize(self) -> Tensor:
        return self.vector(total=1.0)

    def of_groups(self, values: Tensor) -> Tensor:
        return values[..., :-1]

    def fractions(self, values: Tensor) -> Tensor:
        return self.of_groups(values) / self.sizes

    def total(self, values: Tensor) -> Tensor:
        return values[..., -1]

    def vector(self, groups: Tensor | float = 0.0, total: Tensor | float = 0.0) -> Tensor:
        vector = self.sizes.new_empty(len(self.sizes) + 1)
        vector[:-1], vector[-1] = groups, total
        return vector

    def even(self, values: Tensor) -> Tensor:
        """Each group's influence if the total were spread evenly."""
        return self.sizes * self.total(values) / self.people

    def tangent_point(self, values: Tensor) -> Tensor:
        least = self.vector(FAINTEST_TANGENT * self.even(values)) + 1e-6
        return torch.maximum(values, least)

    def reach(self, values: Tensor) -> Score:
        """A score of the total that grows as its share of the total in `values` does near 1.

        It spans less than 4 however large the total gets, so that no reach outweighs a penalty.
        """
        scale = 0.25 / self.total(values).clamp(min=1e-9)
        return lambda others: (self.total(others) * -scale).sub_(0.25).reciprocal_()


@dataclass(frozen=True, eq=False)
class Reach(Concept):
    """The most people reached, whatever else a subclass asks of the seeds."""

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        return Goal(self.total)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(), self.vector(total=self.total(values))

    def program(self, values: Tensor, met: bool) -> Program:
        return Program.of(values, prize=self.prize)

    def slack(self, values: Tensor) -> Tensor:
        return torch.full_like(self.sizes, torch.inf)
