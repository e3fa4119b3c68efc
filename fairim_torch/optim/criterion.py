"""What the optimiser is told about a problem's aim: data made from a good set's m values."""

from typing import Protocol

from torch import Tensor

from fairim_torch.optim.goals import Goal


class Criterion(Protocol):
    """`values` are those of a good set, and `noise` their relative errors. Shapes: (m,)."""

    @property
    def prize(self) -> Tensor:
        """The weighted sum of the functions that is wanted when all else is equal."""

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        """How the search ranks sets."""

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """Algorithm 1 tries `fixed + level * rising`; a level of 1 looks about attainable."""

    def lottery(self, values: Tensor) -> tuple[Tensor, Tensor] | None:
        """If the answer may be a distribution over sets: `best_mixture`'s scales and bonus."""
