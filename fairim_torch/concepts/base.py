"""What a fairness concept says about seed sets.

Values have the groups' influence in columns 0 to m - 1, the total in column m, and after it
whatever the concept's `extend` adds.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import torch
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import Objective
from fairim_torch.optim.goals import Goal, Score
from fairim_torch.optim.multipliers import Multipliers

# The search over targets tries these shares of what looks attainable, all in one batch.
TARGET_LEVELS = (0.8, 0.95, 1.1)
# The reweighted search aims this share above the best that it has found.
AIM_ABOVE = 0.005


def _no_demands() -> tuple[Tensor, Tensor]:
    raise LookupError("This population was made without demands.")


@dataclass(frozen=True, eq=False)
class Population:
    """Who there is, and who may be seeded. `k` counts the `included` too."""

    groups: Groups
    k: int
    # The people to choose among, and those who are seeds already.
    free: Tensor
    included: Tensor
    # Gives each group's demand and its relative error; they are only worked out if asked for.
    demands: Callable[[], tuple[Tensor, Tensor]] = _no_demands

    @cached_property
    def sizes(self) -> Tensor:
        return torch.from_numpy(self.groups.sizes).to(self.free.device, torch.float64)

    @property
    def people(self) -> int:
        return len(self.groups.cell_of)


@dataclass(frozen=True, eq=False)
class Concept(ABC):
    """The fields of a subclass are the concept's options."""

    population: Population = field(kw_only=True)
    needs_groups: ClassVar[bool] = True
    needs_demands: ClassVar[bool] = False
    randomises: ClassVar[bool] = False

    @abstractmethod
    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        """How to rank sets. `values` are a good set's, and `noise` their relative errors."""

    @abstractmethod
    def trial_targets(self, values: Tensor) -> Tensor:
        """Targets for Algorithm 1 to try, given a good set's values. Shape: (B, columns)."""

    @abstractmethod
    def prices(self, values: Tensor, met: bool) -> Multipliers:
        """A first linear bound on `measure`, for the certificate to tighten."""

    def objective(self, met: bool) -> str:
        """The name of `measure` in results. `met` says whether what is `required` is reached."""
        return "influence"

    def measure(self, values: Tensor, met: bool) -> Tensor:
        """The concept's own objective, larger being better. Shapes: (..., columns) -> (...)."""
        return values[..., self.m]

    def slack(self, values: Tensor) -> Tensor:
        """By what share each group's value may be wrong and change nothing. Shape: (m,)."""
        return torch.full_like(self.population.sizes, torch.inf)

    @property
    def required(self) -> Tensor | None:
        """The influence that each group must get, if the concept sets any. Shape: (m,)."""
        return None

    def meets(self, values: Tensor, noise: Tensor) -> bool:
        """Whether `values` give what is `required`, as far as their `noise` lets one tell."""
        return True

    def extend(self, coverage: Coverage, first_rank: bool) -> Coverage:
        """Add exactly known functions of the seeds. Rows belong on the first rank alone."""
        return coverage

    def starts(self, objective: Objective, k: int) -> list[Tensor]:
        """Sets of free people that the search should also start from."""
        return []

    def randomise(self, objective: Objective, sets: Tensor) -> tuple[Tensor, Tensor]:
        """If the concept `randomises`: the best distribution found from `sets`, and its chances."""
        return sets[:1], self.population.sizes.new_ones(1)

    def group_fields(self) -> dict[str, list]:
        """Fields of `GroupResult` that the concept fills, with a value for each group."""
        return {}

    def breaches(self, people: Tensor) -> list[str]:
        """Why the concept does not allow this seed set."""
        return []

    def remarks(self, values: Tensor) -> list[str]:
        """Warnings about an answer with these values."""
        return []

    @property
    def m(self) -> int:
        return len(self.population.groups.names)

    def fractions(self, values: Tensor) -> Tensor:
        return values[..., : self.m] / self.population.sizes

    def reach(self, values: Tensor) -> Score:
        """A score of the total that grows as its share of the total in `values` does near 1.

        It spans less than 4 however large the total gets, so that no reach outweighs a penalty.
        """
        scale = 0.25 / values[self.m].clamp(min=1e-9)
        return lambda others: (others[..., self.m] * -scale).sub_(0.25).reciprocal_()

    def padded(self, by_group: Tensor, values: Tensor, total: float = 0.0) -> Tensor:
        """A value for each group, then `total`, then zeros up to the width of `values`."""
        rest = by_group.new_zeros(values.shape[-1] - self.m)
        rest[:1] = total
        return torch.cat([by_group, rest])

    def with_totals(self, fixed: Tensor, values: Tensor) -> Tensor:
        """Targets that keep `fixed` and ask for each of several totals."""
        total = self.padded(torch.zeros_like(self.population.sizes), values, 1.0) * values[self.m]
        return torch.stack([fixed + level * total for level in TARGET_LEVELS])
