"""Means with 95% intervals, from the batch means of fresh cascades."""

import math
from collections.abc import Callable
from statistics import NormalDist

import torch
from torch import Tensor

from fairim_torch.results import Estimate
from fairim_torch.sampling.simulation import half_width

# The step along each batch's deviation that linearises a statistic.
NUDGE = 1e-4
# Control variates that are this nearly in proportion count as one.
COLLINEAR = 1e-6


def estimates(
    batch_means: Tensor,
    least: Tensor | float = -math.inf,
    most: Tensor | float = math.inf,
    unseen: Tensor | float = 0.0,
) -> list[Estimate]:
    """One for each column of `batch_means` (BATCHES, c); no interval is narrower than `unseen`."""
    mean = _mean(batch_means)
    error = half_width(batch_means).clamp(min=unseen)
    low, high = (mean - error).clamp(min=least), (mean + error).clamp(max=most)
    rows = torch.stack([mean, torch.minimum(low, mean), torch.maximum(high, mean)], 1)
    return [Estimate(*row) for row in rows.tolist()]


def linearised(statistic: Callable[[Tensor], Tensor], batch_means: Tensor) -> Tensor:
    """Batch values whose mean is `statistic` of the overall mean, and whose spread is its
    error."""
    mean = _mean(batch_means)
    deviations = (statistic(mean + NUDGE * (batch_means - mean)) - statistic(mean)) / NUDGE
    return statistic(mean) + deviations - deviations.mean(0)


def estimate(batch_values: Tensor, least: float = -math.inf, most: float = math.inf) -> Estimate:
    """The mean of `batch_values` (BATCHES,), with its interval."""
    return estimates(batch_values[:, None], least, most)[0]


def smallest_estimate(fractions: Tensor, unseen: Tensor | float = 0.0) -> Estimate:
    """The smallest of several means. Shape: (BATCHES, m).

    Of groups that tie, the smallest estimate is too low, so the upper end allows for all that may.
    """
    mean = _mean(fractions)
    error = half_width(fractions).clamp(min=unseen)
    tied = int((mean - error <= (mean + error).amin()).sum())
    widening = NormalDist().inv_cdf(1 - 0.025 / tied) / NormalDist().inv_cdf(0.975)
    low, high = (mean - error).amin().clamp(min=0), (mean + widening * error).amin().clamp(max=1)
    return Estimate(float(mean.amin()), float(low), float(high))


def with_control_variates(reached: Tensor, control: Tensor) -> Tensor:
    """Plays' figures with the same expectation and less noise.

    The last round's variate counts in full. Later rounds make up for some of the earlier ones', and
    move it between groups; how much is fitted on the other half of the plays, so it biases nothing.
    Shapes: reached (plays, m + 1), control (plays, rounds, m + 1), whose expectation is zero.
    """
    reached, own = (reached - control[:, -1]).T, control[:, :-1].sum(1).T
    variates = torch.stack([own, own[-1:].expand_as(own)], -1)
    halves = list(zip(variates.chunk(2, 1), reached[..., None].chunk(2, 1), strict=True))
    slopes = [torch.linalg.pinv(x - x.mean(1, keepdim=True), rtol=COLLINEAR) @ y for x, y in halves]
    rest = [y - x @ slope for (x, y), slope in zip(halves, slopes[::-1], strict=True)]
    return torch.cat(rest, 1)[..., 0].T


def _mean(batch_means: Tensor) -> Tensor:
    """Taken about the first batch, so that equal batches give their value exactly."""
    return batch_means[0] + (batch_means - batch_means[0]).mean(0)
