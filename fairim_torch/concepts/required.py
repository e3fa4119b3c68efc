"""What `dc` and `floor` share: the most reach among sets that give each group its due."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.concepts.base import AIM_ABOVE, Concept
from fairim_torch.optim.goals import TINY, Goal, meet, shortfalls
from fairim_torch.optim.multipliers import Multipliers, target_prices

# The margin, as a share of the 95% error: a set that clears it fails afresh once in fifteen.
MARGIN = 0.75
# On a small sample a wider margin would excuse, or chase, more than noise is worth.
WIDEST_MARGIN = 0.012


@dataclass(frozen=True, eq=False)
class Required(Concept):
    @property
    @abstractmethod
    def required(self) -> Tensor: ...

    @property
    def required_error(self) -> Tensor:
        """The relative 95% error of `required`."""
        return torch.zeros_like(self.required)

    def margins(self, noise: Tensor) -> Tensor:
        return (MARGIN * torch.hypot(noise[: self.m], self.required_error)).clamp(max=WIDEST_MARGIN)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        margins = self.padded(self.margins(noise), values)
        required = self.padded(self.required, values)
        raised, total = (
            required * (1 + margins),
            self.padded(0 * self.required, values, 1 + AIM_ABOVE),
        )

        def aim(best: Tensor) -> Tensor:
            met = (best >= required * (1 - margins)).all()
            return torch.where(met, raised + total * best, required)

        return replace(meet(required, self.reach(values), margins), aim=aim)

    def meets(self, values: Tensor, noise: Tensor) -> bool:
        return bool(
            (shortfalls(values[: self.m], self.required) <= self.margins(noise) + TINY).all()
        )

    def trial_targets(self, values: Tensor) -> Tensor:
        return self.with_totals(self.padded(self.required, values), values)

    def prices(self, values: Tensor, met: bool) -> Multipliers:
        none = torch.zeros_like(self.required)
        # A bound must hold for the lowest that the demands may be; a proof against them, more so.
        if met:
            unit = self.padded(none + 1, values)
            wanted = self.padded(self.required * (1 - self.required_error).clamp(min=0), values)
            prize = self.padded(none, values, 1.0)
            return target_prices(prize, wanted, unit * 0, unit, unit * 1e3)
        wanted = self.padded(self.required * (1 - 2 * self.required_error).clamp(min=0), values)
        caps = torch.where(wanted > 0, 1 / (self.m * wanted), 0.0)
        return target_prices(caps * 0, wanted, caps / 2, caps / 8, caps)

    def objective(self, met: bool) -> str:
        return "influence" if met else "mean_violation"

    def measure(self, values: Tensor, met: bool) -> Tensor:
        if met:
            return values[..., self.m]
        return -shortfalls(values[..., : self.m], self.required).clamp(min=0).mean(-1)

    def slack(self, values: Tensor) -> Tensor:
        return (1 - self.required / values[: self.m].clamp(min=1e-9)).clamp(min=0)
