"""What each group must get, and the one rule for whether it does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.numerics import ROUNDING
from fairim_torch.optim.goals import shortfalls
from fairim_torch.optim.tuning import SEARCH


@dataclass(frozen=True)
class Fulfilment:
    """Whether every group gets its due, at each end of its interval and at the middle."""

    surely: bool
    on_average: bool
    within_error: bool
    estimated: bool

    @property
    def met(self) -> bool:
        """A floor must be met outright. A small group often gets exactly its demand, which is
        itself an estimate, so that only the error can tell it from less."""
        return self.within_error if self.estimated else self.on_average

    @property
    def will_be_met(self) -> bool:
        """Whether other simulations can be trusted to find it `met` too."""
        return self.within_error if self.estimated else self.surely


@dataclass(frozen=True, eq=False)
class Requirement:
    """The influence `due` to each group, and its relative 95% `errors`. Shapes: (m,).

    Demands are `estimated`, and a floor is not.
    """

    due: Tensor
    errors: Tensor
    estimated: bool

    @classmethod
    def floor(cls, due: Tensor) -> "Requirement":
        return cls(due, torch.zeros_like(due), False)

    @classmethod
    def side_by_side(cls, each: Sequence["Requirement"]) -> "Requirement":
        """For several scenarios' values end to end. Nothing is due to their totals."""
        rows = [torch.stack([own.due, own.errors]) for own in each]
        due, errors = torch.cat([torch.nn.functional.pad(own, (0, 1)) for own in rows], 1)
        return cls(due, errors, each[0].estimated)

    def judge(self, low: Tensor, mean: Tensor, high: Tensor) -> Fulfilment:
        """From the interval of each group's surplus over its due, in people. Shapes: (m,)."""
        least = -ROUNDING * self.due.clamp(min=1)
        surely, on_average, within_error = (bool((end >= least).all()) for end in (low, mean, high))
        return Fulfilment(surely, on_average, within_error, self.estimated)

    def on_sample(self, values: Tensor, noise: Tensor) -> Fulfilment:
        """`judge`, for a sample's values and their relative errors. Shapes: (m + 1,)."""
        surplus, margin = values[:-1] - self.due, self.margins(noise) * self.due
        return self.judge(surplus - margin, surplus, surplus + margin)

    def margins(self, noise: Tensor) -> Tensor:
        """The share by which the search likes each group to clear its due. (m + 1,) -> (m,)."""
        error = torch.hypot(noise[:-1], self.errors)
        return (SEARCH.share_of_error * error).clamp(max=SEARCH.widest_margin)

    def mean_violation(self, values: Tensor) -> Tensor:
        """The groups' mean shortfall, as a share of their due. (..., m + 1) -> (...)."""
        return shortfalls(values[..., :-1], self.due).clamp(min=0).mean(-1)

    def admitting(self, values: Tensor) -> "Requirement":
        """With errors so wide that a set with these values meets the lowest that may be due."""
        short = shortfalls(values[:-1], self.due)
        return replace(self, errors=torch.maximum(self.errors, short))
