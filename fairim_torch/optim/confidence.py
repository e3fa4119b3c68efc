"""From a bound on a sample to a bound on its expectation."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from fairim_torch.numerics import ROUNDING, TINY

# Enough for a ternary search to pin the multiplier to one part in a million.
NARROWINGS = 45
# The Berry-Esseen constant for terms that are independent but not alike (Shevtsova, 2010).
BERRY_ESSEEN = 0.56
# The share of the risk that is set aside for the sum's distance from a normal one.
NOT_NORMAL = 0.2


def upper_confidence(
    observed: float, trials: NDArray, worth: NDArray, guess: float, risk: float
) -> float:
    """A bound on E[X] that is too low with chance at most `risk`, given X <= `observed`.

    X adds up `trials[c]` independent terms in [0, worth[c]] for each c. Each of the two bounds
    fails only if X falls below a threshold of its own, so the smaller one is no riskier.
    """
    nearly_normal = _berry_esseen(max(observed, 0.0), float(worth.max()), risk)
    return min(_chernoff(observed, trials, worth, guess, risk), nearly_normal)


def _berry_esseen(observed: float, largest: float, risk: float) -> float:
    """The better bound where very many terms are hit.

    With mean u the variance is at most u * largest; let t be z times its root. A sum whose own
    deviation is under t * sqrt(risk) falls t short rarely enough, by Cantelli's inequality. Any
    other is so nearly normal that it does too, provided that u is at least `least`.
    """
    z = -NormalDist().inv_cdf((1 - NOT_NORMAL) * risk)
    least = largest * (BERRY_ESSEEN / (NOT_NORMAL * risk * z)) ** 2 / risk
    half = z * math.sqrt(largest) / 2
    return max(least, (half + math.sqrt(half**2 + observed)) ** 2)


def _chernoff(observed: float, trials: NDArray, worth: NDArray, guess: float, risk: float) -> float:
    """If the terms' mean is p[c] * worth[c], Chernoff's bound says that, but for `risk`,

        -sum(trials * log(1 - p * (1 - exp(-t * worth)))) <= t * X - log(risk).

    This is the largest E[X] over all p that satisfy it. `guess`, near E[X] and independent of
    the sample, only sets t.
    """
    trials, worth = trials[worth > 0], worth[worth > 0]
    mass = trials * worth
    if observed >= mass.sum():
        return float(mass.sum())
    share = min(max(guess / mass.sum(), 1 / trials.sum()), 1.0)
    t = math.sqrt(-2 * math.log(risk) / (share * max(1 - share, 0.05) * float(mass @ worth)))
    drop = np.clip(-np.expm1(-t * worth), TINY, 1 - ROUNDING)
    allowed = t * max(observed, 0.0) - math.log(risk)

    def dual(log_multiplier: float) -> float:
        multiplier = math.exp(log_multiplier) / t
        p = np.clip(1 - multiplier * drop / worth, 0, drop) / drop
        return multiplier * allowed + float(mass @ p + multiplier * trials @ np.log1p(-p * drop))

    low, high = -12.0, 6.0
    for _ in range(NARROWINGS):
        left, right = low + (high - low) / 3, high - (high - low) / 3
        low, high = (low, right) if dual(left) < dual(right) else (left, high)
    return min(dual(low), float(mass.sum()))
