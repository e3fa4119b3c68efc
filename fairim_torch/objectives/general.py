"""Any function of the shares reached, about which nothing else is known."""

from collections.abc import Callable
from dataclasses import dataclass

from torch import Tensor

from fairim_torch.numerics import NOBODY
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.multipliers import Program, mean_of_tangents


@dataclass(frozen=True, eq=False)
class General(Objective):
    """`function` maps shares (..., m + 1) to (...). It may have kinks, jumps and any sign."""

    function: Callable[[Tensor], Tensor]
    vouched_concave: bool = False

    @property
    def concave(self) -> bool:
        return self.vouched_concave

    def measure(self, values: Tensor) -> Tensor:
        # A sample's estimate can lie a little outside the shares that are possible.
        return self.function((values / self.sizes).clamp(0, 1))

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        """Scaled by how much it changes as the reach halves, so that an offset does not matter."""
        here = self.measure(values)
        change = (here - self.measure(values / 2)).abs().nan_to_num(posinf=0.0)
        scale, reach = (2 * change).clamp(min=NOBODY), self.tie_break(values)
        return Goal(lambda others: self.measure(others) / scale + reach(others), rugged=True)

    def program(self, values: Tensor) -> Program:
        return mean_of_tangents(self.measure, self.tangent_point(values))

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(), self.vector(self.even(values), values[-1] * (len(values) == 1))
