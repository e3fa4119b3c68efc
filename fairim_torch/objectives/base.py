"""What the search and the bound ask of an objective, with answers for any smooth one."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import torch
from torch import Tensor

from fairim_torch.numerics import NOBODY, TINY
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.optim.goals import Goal, Score, bounded
from fairim_torch.optim.multipliers import Program, tangent
from fairim_torch.optim.tuning import SEARCH

# A tangent is taken where no group is reached less than this share as well as the mean, nor by
# less than this part of a person, since a root or a logarithm is vertical at zero.
FAINTEST_TANGENT, FEWEST_AT_TANGENT = 0.1, 1e-6


@dataclass(frozen=True, eq=False)
class Objective:
    """A function of `values`, which hold the influence of the m groups and then of everyone.

    `sizes` (m + 1,) is the most that each can be. Where a method takes `values` of shape (m + 1,),
    they are those of a good set, and `noise` is their relative error.
    """

    sizes: Tensor
    requirement: Requirement | None = field(default=None, kw_only=True)
    # What results call `measure`.
    name: ClassVar[str] = "welfare"
    # Whether an integer program can state it for one seed set.
    linear: ClassVar[bool] = False

    def measure(self, values: Tensor) -> Tensor:
        """Larger is better. Shapes: (..., m + 1) -> (...)."""
        raise NotImplementedError

    def given(self, met: bool) -> "Objective":
        """The objective that remains, once it is known whether the requirement is `met`."""
        return self

    def at(self, values: Tensor, noise: Tensor) -> "Objective":
        """`given` what a sample says of the requirement."""
        required = self.requirement
        return self.given(required is None or required.on_sample(values, noise).within_error)

    @property
    def tail(self) -> float | None:
        """If it judges single campaigns and not their means: the worst part that it looks at."""
        return None

    @property
    def of_means(self) -> "Objective | None":
        """If it has a `tail`: the objective of the means from which it starts, and is bounded."""
        return None

    def widest_above(self, floor: float) -> "Objective":
        """For a frontier: the most people, among the sets whose `measure` is at least `floor`."""
        raise NotImplementedError

    # For the search.

    @cached_property
    def weights(self) -> Tensor:
        """The weighted sum of the values that is wanted when all else is equal: the total."""
        return self.vector(total=1.0)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        """How the search ranks sets."""
        raise NotImplementedError

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """Algorithm 1 tries `fixed + level * rising`; a level of 1 looks about attainable."""
        return self.vector(), self.vector(groups=self.even(values))

    def lottery(self, values: Tensor) -> tuple[Tensor, Tensor] | None:
        """If the answer may be a distribution over sets: `best_mixture`'s scales and bonus."""
        return None

    @property
    def levels(self) -> int:
        """How many of the least fractions are raised in turn, before the total."""
        return 0

    # For the sampling and the bound.

    def slack(self, values: Tensor) -> Tensor:
        """By what share each group's influence may be wrong and change nothing. Shape: (m,)."""
        return torch.zeros_like(self.sizes[:-1])

    @property
    def concave(self) -> bool:
        """Whether `measure` is concave and never falls. No other has a bound."""
        return True

    def program(self, values: Tensor) -> Program:
        """`measure`, or more, in the form that can be bounded."""
        return tangent(self.measure, self.tangent_point(values))

    def tangent_point(self, values: Tensor) -> Tensor:
        least = self.vector(FAINTEST_TANGENT * self.even(values)) + FEWEST_AT_TANGENT
        return torch.maximum(values, least)

    # For several scenarios.

    def worth(self, values: Tensor) -> Tensor:
        """`measure`, on the scale on which a share of the best means the most."""
        return self.measure(values)

    @property
    def divisors(self) -> Tensor | None:
        """If `measure` is in proportion to the least `values / divisors`, those; 0 skips one."""
        return None

    def least_of(self, sizes: Tensor) -> "Objective":
        """Where there are `divisors`: the same kind of least fraction, over other sizes."""
        raise NotImplementedError

    # For reading and writing values.

    def fractions(self, values: Tensor) -> Tensor:
        """The share reached of each group. Shapes: (..., m + 1) -> (..., m)."""
        return values[..., :-1] / self.sizes[:-1]

    def vector(self, groups: Tensor | float = 0.0, total: Tensor | float = 0.0) -> Tensor:
        vector = torch.empty_like(self.sizes)
        vector[:-1], vector[-1] = groups, total
        return vector

    def even(self, values: Tensor) -> Tensor:
        """Each group's influence if the total were spread evenly."""
        return self.sizes[:-1] * total_of(values) / self.sizes[-1]

    def tie_break(self, values: Tensor) -> Score:
        """A score of the total, too small to decide between any but equally fair sets."""
        reach = bounded(total_of, values)
        return lambda others: SEARCH.tie_weight * reach(others)


def total_of(values: Tensor) -> Tensor:
    """The people reached in all. Shapes: (..., m + 1) -> (...)."""
    return values[..., -1]


def share_of_best(worth: Tensor, best: Tensor) -> Tensor:
    """1 at `best`, and less below it. Of two negative values, the share is `best / worth`."""
    below = (best - NOBODY) / worth.clamp(max=0).sub(NOBODY)
    return torch.where(best > 0, worth.clamp(min=0) / best.clamp(min=TINY), below.clamp(max=2))
