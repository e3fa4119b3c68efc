"""Linear upper bounds on a concave objective of the m values, and how they are tightened."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

# How far a price moves, in log terms, for each 100% by which its function is off balance.
# At 1 the prices oscillate.
PRICE_STEP = 0.25


@dataclass(frozen=True)
class Multipliers:
    """objective(f) <= constant + weights . f, for every allowed set; the weights are not negative.

    `respond`, given the values that a fractional point reaches at these prices, proposes others.
    Allowed sets are known to have values of at least `floors`.
    """

    weights: Tensor
    constant: Tensor
    respond: Callable[[Tensor], "Multipliers"] | None = None
    floors: Tensor | None = None


def fixed_prices(weights: Tensor) -> Multipliers:
    return Multipliers(weights, weights.new_zeros(()))


def smallest_prices(scales: Tensor, shares: Tensor) -> Multipliers:
    """min(f * scales) <= shares . (f * scales), for any distribution `shares`."""

    def respond(values: Tensor) -> Multipliers:
        ratios = values * scales
        surplus = (ratios / (shares @ ratios).clamp(min=1e-300) - 1).clamp(-0.3, 0.3)
        moved = (shares * (-PRICE_STEP * surplus).exp()).clamp(min=1e-9) * (scales > 0)
        return smallest_prices(scales, moved / moved.sum())

    return Multipliers(shares * scales, shares.new_zeros(()), respond)


def target_prices(
    prize: Tensor, targets: Tensor, premiums: Tensor, unit: Tensor, caps: Tensor
) -> Multipliers:
    """prize . f - caps . max(0, targets - f) <= prize . f + premiums . (f - targets).

    This holds for any premiums between 0 and `caps`. `unit` is each premium's natural size.
    """

    def respond(values: Tensor) -> Multipliers:
        short = torch.where(targets > 0, 1 - values / targets, -1.0).clamp(-0.3, 0.3)
        moved = (premiums + PRICE_STEP * (premiums + unit) * short).clamp(min=0)
        return target_prices(prize, targets, torch.minimum(moved, caps), unit, caps)

    return Multipliers(prize + premiums, -(premiums @ targets), respond, targets)
