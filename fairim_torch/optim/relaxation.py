"""Upper bounds from the dual of the coverage relaxation.

For any alpha in [0, 1] a row, being hit is at most (1 - alpha) + alpha * (items of S in the row).
So no k items are worth more than the weight of the (1 - alpha)s plus the k largest loads
R.T (alpha W). Every alpha gives a true bound; the search below only makes it a good one.
"""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import nothing
from fairim_torch.optim.multipliers import Multipliers

# The bound improves by about 0.2% after this many primal-dual rounds.
ROUNDS = 24
# The ratio of the rows' step to the items'.
BALANCE = 0.65


@dataclass(frozen=True)
class Relaxation:
    """A dual point: `value` bounds `prices.constant + prices.weights . f(S)` on these rows."""

    value: float
    prices: Multipliers
    alpha: Tensor
    # The fractional set that the steps ended on.
    x: Tensor


def dual_value(coverage: Coverage, k: int, weights: Tensor, alpha: Tensor) -> tuple[Tensor, Tensor]:
    """The bound on `weights . f(S)` at `alpha`, and each item's load."""
    loads = coverage.loads(coverage.weights * alpha, coverage.profile @ weights[:, None])[:, 0]
    sums = coverage.across(torch.cat([loads, (coverage.worth(1 - alpha) @ weights)[None]]))
    return sums[-1] + sums[:-1].topk(k).values.sum(), sums[:-1]


def relax(
    coverage: Coverage, k: int, x: Tensor, prices: Multipliers, rounds: int = ROUNDS
) -> Relaxation:
    """Primal-dual steps (Chambolle and Pock, with diagonal scaling) from the fractional set `x`."""
    if k == 0:
        alpha = torch.ones_like(coverage.weights)
        value, _ = dual_value(coverage, k, prices.weights, alpha)
        return Relaxation(float(value + prices.constant), prices, alpha, x)
    singletons = coverage.gains(nothing(coverage))
    row_steps = BALANCE / coverage.cover(torch.ones_like(x)).clamp(min=1).sqrt().double()
    alpha = (1 - coverage.cover(x) / 2).clamp(min=0).double()
    best_value, best_alpha, best_weights, best_constant = (
        x.new_full((), torch.inf),
        alpha,
        prices.weights,
        prices.constant,
    )
    for _ in range(rounds):
        value, loads = dual_value(coverage, k, prices.weights, alpha)
        better = value + prices.constant < best_value
        best_value = torch.where(better, value + prices.constant, best_value)
        best_alpha = torch.where(better, alpha, best_alpha)
        best_weights = torch.where(better, prices.weights, best_weights)
        best_constant = torch.where(better, prices.constant, best_constant)
        worth = singletons @ prices.weights
        steps = 1 / (BALANCE * (worth + 1e-3 * worth.amax()).clamp(min=1e-200))
        moved = _project(x + steps * loads, steps, k)
        cover = coverage.cover(2 * moved - x)
        alpha = torch.addcmul(alpha, row_steps, 1 - cover).clamp_(0, 1)
        x = moved
        if prices.respond is not None:
            prices = prices.respond(coverage.across(coverage.worth(cover.clamp(0, 1))))
    best = replace(prices, weights=best_weights, constant=best_constant, respond=None)
    return Relaxation(float(best_value), best, best_alpha, x)


def _project(x: Tensor, steps: Tensor, k: int) -> Tensor:
    """clamp(x - price * steps, 0, 1) at the price that makes it add up to k."""
    corners, order = torch.cat([x / steps, (x - 1) / steps]).sort(descending=True)
    slopes = torch.cat([steps, -steps])[order].cumsum(0)
    sums = (slopes[:-1] * -corners.diff()).cumsum(0)
    last = torch.searchsorted(sums, x.new_full((1,), k)).clamp(max=len(sums) - 1)
    price = corners[last + 1] + (sums[last] - k) / slopes[last].clamp(min=1e-300)
    return (x - price * steps).clamp(0, 1)


def relax_pool(
    coverage: Coverage, pool: Tensor, k: int, x: Tensor, prices: Multipliers
) -> tuple[Relaxation, Tensor, Tensor]:
    """`relax` on the items of `pool`, from `x` over those.

    Also returns what its dual point says of all items: a bound on `weights . f(S)`, and the loads.
    """
    pooled, origin, classes = coverage.restrict_traced(pool)
    found = relax(pooled, k, x, prices)
    alpha = torch.ones_like(coverage.weights).index_copy_(0, origin, found.alpha[classes])
    return found, *dual_value(coverage, k, found.prices.weights, alpha)
