"""Draws of p and the background given a pilot: the chain, run until they are precise enough."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fairim_torch.pilots import chain
from fairim_torch.pilots.pilot import Mask, Pilot
from fairim_torch.records import Estimate

# With this many independent draws, an interval's ends are good to about 2% of its width,
ENOUGH_DRAWS = 1000
# and with this many to about 10%.
LEAST_DRAWS = 50
# Between the two the chain stops once draws x visits, of arcs and people, pass this: so it takes a
# fraction of a second where it mixes well, and is more patient where it does not.
PATIENCE = 1_000_000_000
# It gives up after this many visits, some seconds' work, or this many sweeps if that is more.
MOST_VISITS, MOST_SWEEPS = 200_000_000, 1000
FIRST_SWEEPS = 400
# The share of the sweeps that is dropped, for the chain to forget where it began.
BURN_IN = 0.2
SWEEPS_BETWEEN_REPORTS = 100
TAIL = 0.025


@dataclass(frozen=True, eq=False)
class Posterior:
    """`draws` is (sweeps, 2): p and the background, on the pilot's `ties`. Those of p are
    worth `effective` independent ones."""

    p: Estimate
    background: Estimate
    draws: NDArray[np.float64]
    effective: int


def unexplained(pilot: Pilot) -> Mask:
    """The adopters whom no chain of possible adopters joins to a seed."""
    return chain.first_world(chain.graph_of(pilot)).alone & ~pilot.seeds


def posterior(
    pilot: Pilot,
    background: float | None,
    rng: np.random.Generator,
    report: Callable[[int, int], None] = lambda done, total: None,
) -> Posterior:
    """A `background` of None is fitted. One of 0 needs a pilot with nobody `unexplained`."""
    graph = chain.graph_of(pilot)
    world, spare = chain.first_world(graph), chain.empty_world(graph)
    size = len(graph.sources) + len(graph.status)
    most = max(MOST_SWEEPS, MOST_VISITS // size)
    fixed = -1.0 if background is None else float(background)
    parts = [np.zeros((SWEEPS_BETWEEN_REPORTS, 4))]
    planned = FIRST_SWEEPS
    while True:
        while (done := (len(parts) - 1) * SWEEPS_BETWEEN_REPORTS) < planned:
            report(done, planned)
            parts.append(parts[-1].copy())
            chain.advance(graph, world, spare, fixed, rng, parts[-1])
        trace = np.concatenate(parts[1:])[int(BURN_IN * done) :]
        effective = effective_draws(trace[:, 0])
        wanted = min(ENOUGH_DRAWS, max(LEAST_DRAWS, PATIENCE / (done * size)))
        if effective >= wanted or done >= most:
            break
        planned = min(most, done * 3 // 2)
    # The chain ran on the mean network. One with more ties spreads as far with a lower p.
    chances = np.minimum(trace[:, 0] / rng.choice(pilot.densities, len(trace)), 1)
    p, lone = _estimate(chances, trace[:, 2]), _estimate(trace[:, 1], trace[:, 3])
    lone = lone if background is None else Estimate(fixed, fixed, fixed)
    return Posterior(p, lone, trace[:, :2], int(effective))


def effective_draws(series: NDArray[np.float64]) -> float:
    """The effective sample size, by Geyer's initial positive sequence."""
    power = np.abs(np.fft.rfft(series - series.mean(), 2 * len(series))) ** 2
    covariance = np.fft.irfft(power)[: len(series) // 2 * 2]
    pairs = covariance.reshape(-1, 2).sum(1) / covariance[0]
    return len(series) / max(1.0, 2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1)


def _estimate(chances: NDArray[np.float64], successes: NDArray[np.float64]) -> Estimate:
    low, high = np.quantile(chances, [TAIL, 1 - TAIL]).tolist()
    # As with Jeffreys' interval for a count of 0: where there may be no success, it starts at 0.
    return Estimate(float(chances.mean()), 0.0 if (successes == 0).mean() > TAIL else low, high)
