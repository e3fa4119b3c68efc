"""How sociable each person is: a law for everyone, and each person's draw given their ties.

The log of popularity is normal, with one spread below its mode and another above. On a directed
network, activity is a power of popularity times gamma noise. Popularity lies on a grid, so the
law is updated with everyone's own values summed out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from fairim_torch.numerics import LEAST_LIKELIHOOD

# The law: the mode, the logs of the two spreads; the log of activity's level, its power, and the
# log of the spread of its noise. These are the means and the spreads of their normal priors.
MODE, BELOW, ABOVE, LEVEL, POWER, NOISE = range(6)
PRIOR_MEAN = np.array([0.0, -0.5, -0.7, 0.0, 0.7, -1.0])
PRIOR_SPREAD = np.array([1.0, 0.6, 0.6, 1.0, 0.4, 0.7])
# The grid of log popularity: its step, and how far it goes below the mode and past the most named.
STEP, LOWEST, HEADROOM = 0.15, -4.0, 1.0
# People share a row of the likelihood if their exposures' logs agree to one part in this many.
RESOLUTION = 12
# Metropolis steps have random sizes in this range, which suits small surveys and large ones.
STEP_SIZES = np.log([0.02, 0.6])


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each person's known ties, and how many are expected at a sociability of 1."""

    ties: NDArray[np.int64]
    exposure: NDArray[np.float64]


def redraw(
    law: NDArray, inward: Evidence, outward: Evidence | None, random: np.random.Generator
) -> tuple[NDArray, NDArray, NDArray]:
    """A Gibbs step: the next law, and everyone's activity and popularity under it."""
    row_of, first = _rows([inward] if outward is None else [inward, outward])
    people = np.bincount(row_of)
    ties, exposure = inward.ties[first, None], inward.exposure[first, None]
    top = np.log(np.max((ties + 1) / (exposure + 1))).clip(min=1) + HEADROOM
    grid = np.arange(LOWEST + STEP * random.random(), top, STEP)
    named = _scaled(ties * grid - exposure * np.exp(grid))

    def naming(law: NDArray) -> NDArray:
        """The log likelihood of each row's arcs out, which are negative binomial."""
        assert outward is not None
        ties, exposure = outward.ties[first, None], outward.exposure[first, None]
        shape, level = np.exp(-2 * law[NOISE]), law[LEVEL] + law[POWER] * grid
        spread = gammaln(ties + shape) - gammaln(shape) + shape * np.log(shape)
        return spread + ties * level - (ties + shape) * np.log(shape + exposure * np.exp(level))

    def likelihood(law: NDArray) -> tuple[NDArray, float]:
        """Of shape (rows, grid), and the log of the factor that was taken out of it."""
        if outward is None:
            return named, 0.0
        logs = naming(law)
        return named * _scaled(logs), float(people @ logs.max(1))

    def density(law: NDArray, table: NDArray, factor: float) -> float:
        prior = -np.square((law - PRIOR_MEAN) / PRIOR_SPREAD).sum() / 2
        return prior + factor + people @ np.log(table @ _chances(law, grid) + LEAST_LIKELIHOOD)

    fit = likelihood(law)
    current = density(law, *fit)
    for index in range(LEVEL if outward is None else len(law)):
        trial = law.copy()
        trial[index] += random.normal() * np.exp(random.uniform(*STEP_SIZES))
        trial_fit = fit if index < LEVEL else likelihood(trial)
        if (proposed := density(trial, *trial_fit)) > current - random.exponential():
            law, fit, current = trial, trial_fit, proposed
    running = np.cumsum(fit[0] * _chances(law, grid) + LEAST_LIKELIHOOD, 1)
    running = running / running[:, -1:] + np.arange(len(first))[:, None]
    places = np.searchsorted(running.ravel(), row_of + random.random(len(row_of)))
    logs = grid[places % len(grid)]
    activity = popularity = np.exp(logs - law[MODE])
    if outward is not None:
        shape, level = np.exp(-2 * law[NOISE]), np.exp(law[LEVEL] + law[POWER] * logs)
        noise = random.gamma(shape + outward.ties) / (shape + outward.exposure * level)
        activity = popularity ** law[POWER] * noise
    # Only the products with the blocks' rates matter, so the mode and the level go back to 0.
    law = law.copy()
    law[[MODE, LEVEL]] = 0
    return law, activity, popularity


def _chances(law: NDArray, grid: NDArray) -> NDArray:
    gap = grid - law[MODE]
    spread = np.exp(np.where(gap < 0, law[BELOW], law[ABOVE]))
    density = np.exp(-np.square(gap / spread) / 2) + LEAST_LIKELIHOOD
    return density / density.sum()


def _scaled(logs: NDArray) -> NDArray:
    return np.exp(logs - logs.max(1, keepdims=True))


def _rows(evidence: list[Evidence]) -> tuple[NDArray, NDArray]:
    """Each person's row, and a person of each row."""
    key = np.zeros(len(evidence[0].ties), np.int64)
    for each in evidence:
        level = np.rint(RESOLUTION * np.log(each.exposure / 1e-3 + 1)).astype(np.int64)
        key = (key * (each.ties.max() + 1) + each.ties) * (level.max() + 1) + level
    distinct, row_of = np.unique(key, return_inverse=True)
    first = np.empty(len(distinct), np.int64)
    first[row_of] = np.arange(len(key))
    return row_of, first
