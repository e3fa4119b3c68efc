"""Checks of a fit: the real pilot beside pilots simulated from it, and beside shuffled ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from fairim_torch.data.network import Groups
from fairim_torch.pilots import chain
from fairim_torch.pilots.pilot import Mask, Pilot
from fairim_torch.pilots.posterior import TAIL
from fairim_torch.records import Estimate, PilotRow

# Ten simulations then lie in each tail of a 95% range.
SIMULATIONS = 400
# A large network gets as many as visit this many arcs and people, and a quarter at least.
SIMULATED_VISITS = 40_000_000
DISTANCES = ("1 step", "2 steps", "3 steps", "further, or no path")
# A part of the network with this many people followed up is a site, with a take-up of its own.
LEAST_SITE = 30

# The chances at which the two rules of adoption are compared, closer together near 0 and 1.
_GRID = np.sin(np.linspace(0.01, np.pi / 2 - 0.01, 40)) ** 2


@dataclass(frozen=True)
class Checks:
    """These are the fields of `FitRecord` with the same names."""

    everyone: PilotRow
    distances: Sequence[PilotRow]
    groups: Sequence[PilotRow]
    network_matters: bool | None
    threshold_fits_better: bool
    simulations: int


def check(pilot: Pilot, groups: Groups, draws: NDArray, rng: np.random.Generator) -> Checks:
    """`draws` is the posterior's, (sweeps, 2)."""
    affordable = SIMULATED_VISITS // (pilot.ties.nnz + len(pilot.seeds))
    count = min(SIMULATIONS, max(SIMULATIONS // 4, affordable))
    known = pilot.known_ties
    distance = _distances(known, pilot.seeds)

    def tally(people: Mask) -> NDArray:
        strata = np.bincount(groups.stratum_of[people], minlength=len(groups.membership))
        rings = np.bincount(distance[people], minlength=len(DISTANCES))
        return np.concatenate([[people.sum()], rings, strata @ groups.membership])

    tallies, leads = [], []
    for reached in simulated(pilot, draws[rng.integers(len(draws), size=count)], rng):
        fake = replace(pilot, adopted=reached & pilot.checked)
        tallies.append(tally(fake.adopted))
        leads.append(threshold_lead(fake, known))
    names = ["everyone", *DISTANCES, *groups.names]
    everyone, *rows = _rows(names, tally(pilot.checked), tally(pilot.adopted), np.array(tallies))
    matters = network_matters(pilot, count, rng)
    # Those whom an adopter went on to reach count among their adopting friends, which flatters a
    # threshold. The simulated pilots say by how much.
    usual = max(0.0, float(np.quantile(leads, 1 - TAIL)))
    return Checks(
        everyone,
        [row for row in rows[: len(DISTANCES)] if row.size],
        [row for row in rows[len(DISTANCES) :] if row.size],
        matters,
        bool(matters) and threshold_lead(pilot, known) > usual,
        count,
    )


def simulated(pilot: Pilot, draws: NDArray, rng: np.random.Generator) -> Iterator[Mask]:
    """For each (p, background), who is reached in one pilot from the same seeds, these included."""
    nobody = np.zeros_like(pilot.seeds)
    graph = chain.graph_of(replace(pilot, checked=nobody, adopted=nobody))
    world = chain.empty_world(graph)
    for p, background in draws.tolist():
        chain.cascade(graph, world, float(p), float(background), rng)
        yield world.via != chain.UNREACHED


def network_matters(pilot: Pilot, shuffles: int, rng: np.random.Generator) -> bool | None:
    """Whether adopters have more seeds and adopters as friends than they do once the outcomes are
    shuffled within each site. None where all or none adopted, so that no shuffle differs."""
    people = np.flatnonzero(pilot.checked)
    if pilot.adopted.sum() in (0, len(people)):
        return None
    site = connected_components(pilot.known_ties, connection="weak")[1][people]
    site = np.where(np.bincount(site)[site] >= LEAST_SITE, site + 1, 0)
    people, site = people[np.argsort(site, kind="stable")], np.sort(site)
    real = pilot.adopted[people]
    usual = np.bincount(site, real)[site] / np.bincount(site)[site]
    ties = pilot.ties[people]

    def score(adopted: Mask) -> float:
        # The slope of the log likelihood at p = 0, up to a factor.
        passing = pilot.seeds.astype(float)
        passing[people] = adopted
        return round(float((adopted - usual) @ (ties @ passing)), 9)

    shuffled = [score(real[np.argsort(site + rng.random(len(site)))]) for _ in range(shuffles)]
    return bool(np.mean(np.array(shuffled) >= score(real)) < 2 * TAIL)


def threshold_lead(pilot: Pilot, ties: csr_array) -> float:
    """How much better, in log pseudo-likelihood, people's outcomes follow from their numbers of
    adopting friends if it takes two friends' word than if it takes one. Each rule has its own best
    p and background."""
    friends = (ties @ (pilot.seeds | pilot.adopted).astype(float))[pilot.checked].astype(np.int64)
    people, yes = np.bincount(friends), np.bincount(friends, pilot.adopted[pilot.checked])
    seen = np.flatnonzero(people)
    p, background = _GRID[:, None], _GRID[::2, None, None]

    def best(log_unmoved: NDArray) -> float:
        log_no = np.log1p(-background) + log_unmoved
        return float((log_no @ (people - yes)[seen] + np.log(-np.expm1(log_no)) @ yes[seen]).max())

    log_no_word = seen * np.log1p(-p)
    return best(log_no_word + np.log1p(seen * p / (1 - p))) - best(log_no_word)


def _distances(ties: csr_array, seeds: Mask) -> NDArray[np.int64]:
    """Each person's place in `DISTANCES`."""
    distance, near = np.zeros(len(seeds), np.int64), seeds
    for _ in DISTANCES[1:]:
        near = near | (ties @ near.astype(float) > 0)
        distance += ~near
    return distance


def _rows(names: Sequence[str], people: NDArray, real: NDArray, fakes: NDArray) -> list[PilotRow]:
    """`fakes` is (simulations, rows). A row surprises if it strays further than any row does in 19
    of 20 simulated pilots, so that many groups raise no more false alarms than few."""

    def steadied(counts: NDArray) -> NDArray:
        # Anscombe's transform, after which a binomial count has the variance 1 at any rate.
        return 2 * np.sqrt(people + 0.5) * np.arcsin(np.sqrt((counts + 3 / 8) / (people + 3 / 4)))

    centre, scale = steadied(fakes).mean(0), np.maximum(steadied(fakes).std(0), 1)
    usual = np.quantile((abs(steadied(fakes) - centre) / scale).max(1), 1 - 2 * TAIL)
    mean = fakes.mean(0)
    low, high = np.quantile(fakes, [TAIL, 1 - TAIL], axis=0, method="inverted_cdf")
    odd = (abs(steadied(real) - centre) / scale > usual) & ((real < low) | (real > high))
    ranges = np.column_stack([mean, np.minimum(low, mean), np.maximum(high, mean)]).tolist()
    return [
        PilotRow(name, int(people[at]), int(real[at]), Estimate(*ranges[at]), bool(odd[at]))
        for at, name in enumerate(names)
    ]
