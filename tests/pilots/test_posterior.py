"""The chain against the likelihood by enumeration, and its intervals by calibration."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csr_array

from fairim_torch.pilots import posterior as module
from fairim_torch.pilots.pilot import Pilot
from fairim_torch.pilots.posterior import effective_draws, posterior, unexplained

# Jeffreys' prior is uniform in the angle, so these points have equal prior mass.
GRID = np.sin((np.arange(120) + 0.5) / 120 * np.pi / 2) ** 2
LOOPS = [(0, 1), (1, 2), (2, 1), (2, 3), (3, 2), (0, 3), (3, 4), (1, 4), (4, 2)]


def pilot_of(arcs, outcomes, weights=None):
    """A letter a person: Seed, Yes, No, or ? for not followed up."""
    sources, targets = np.array(arcs).T
    letters = np.array(list(outcomes))
    weights = np.ones(len(arcs)) if weights is None else np.array(weights, float)
    ties = csr_array((weights, (targets, sources)), (len(letters),) * 2)
    return Pilot(ties, letters == "S", np.isin(letters, ["Y", "N"]), letters == "Y")


def closure(reached, sources, targets):
    reached = reached.copy()
    while not reached[targets[reached[sources]]].all():
        reached[targets[reached[sources]]] = True
    return reached


def enumerated(pilot, backgrounds):
    """The likelihood at GRID x backgrounds, summed over every way that the coins can fall."""
    arcs, others = pilot.ties.tocoo(), int((~pilot.seeds).sum())
    starts = np.tile(pilot.seeds, (2**others, 1))
    starts[:, ~pilot.seeds] = list(product([False, True], repeat=others))
    lone = starts[:, ~pilot.seeds].sum(1)[:, None]
    of_starts = backgrounds**lone * (1 - backgrounds) ** (others - lone)
    chances, total = GRID[:, None] * arcs.data, 0
    for live in map(np.array, product([False, True], repeat=arcs.nnz)):
        step = np.eye(len(pilot.seeds))
        step[arcs.col[live], arcs.row[live]] = 1
        reached = starts @ np.linalg.matrix_power(step, len(step)) > 0
        fits = (reached == pilot.adopted)[:, pilot.checked].all(1)
        total += np.outer(np.where(live, chances, 1 - chances).prod(1), fits @ of_starts)
    return total


@pytest.mark.parametrize(
    ("outcomes", "weights", "background"),
    [
        ("SYYYN", None, 0),
        ("SYYYY", None, None),
        ("SNYYN", None, None),
        ("S??YN", None, 0),
        ("S?Y?N", None, None),
        ("S?N?Y", None, 0.2),
        ("S?YYN", [1, 0.5, 0.5, 0.2, 0.2, 0.1, 1, 0.7, 0.3], None),
    ],
)
def test_the_draws_follow_the_enumerated_likelihood(outcomes, weights, background, monkeypatch):
    monkeypatch.setattr(module, "ENOUGH_DRAWS", 15_000)
    monkeypatch.setattr(module, "PATIENCE", np.inf)
    pilot = pilot_of(LOOPS, outcomes, weights)
    exact = enumerated(pilot, GRID if background is None else np.array([background]))
    draws = posterior(pilot, background, np.random.default_rng(0)).draws
    edges = np.sin(np.linspace(0, np.pi / 2, len(GRID) + 1)) ** 2
    found = np.histogram2d(*draws.T, [edges, edges if background is None else [0, 1]])[0]
    gap = (found / found.sum() - exact / exact.sum()).cumsum(0).cumsum(1)
    assert np.abs(gap).max() < 0.015


def test_a_star_gives_jeffreys_interval_for_its_leaves():
    star = pilot_of([(0, leaf) for leaf in range(1, 41)], "S" + "Y" * 10 + "N" * 30)
    p = posterior(star, 0, np.random.default_rng(0)).p
    exact = stats.beta(10.5, 30.5)
    assert (p.mean, p.low, p.high) == pytest.approx((exact.mean(), *exact.interval(0.95)), abs=0.01)


def test_the_truth_ranks_uniformly_among_the_draws(monkeypatch):
    """Simulation-based calibration (Talts et al. 2018), with a third of the people unchecked."""
    monkeypatch.setattr(module, "ENOUGH_DRAWS", 30)
    monkeypatch.setattr(module, "MOST_VISITS", 0)
    rng, people = np.random.default_rng(0), 30
    arcs = np.array(nx.gnm_random_graph(people, 45, seed=0).to_directed().edges)
    ranks = []
    for truth in rng.beta(0.5, 0.5, (200, 2)):
        seeds = np.arange(people) < 4
        live = arcs[rng.random(len(arcs)) < truth[0]]
        reached = closure(seeds | (rng.random(people) < truth[1]), *live.T)
        letters = np.select([seeds, rng.random(people) < 1 / 3, reached], ["S", "?", "Y"], "N")
        ranks.append((posterior(pilot_of(arcs, letters), None, rng).draws < truth).mean(0))
    for own in np.transpose(ranks):
        assert stats.kstest(own, "uniform").pvalue > 0.01
        assert np.mean((own > 0.025) & (own < 0.975)) > 0.91


def test_an_adopter_is_explained_through_the_unchecked_but_not_through_a_refusal():
    path = [(0, 1), (1, 2), (2, 3), (3, 4)]
    assert np.flatnonzero(unexplained(pilot_of(path, "S?YNY"))).tolist() == [4]


def test_a_tie_that_no_draw_had_explains_only_someone_with_unseen_ties():
    pilot = pilot_of([(0, 1), (1, 2), (1, 3)], "SNYY", [1, 1, 0.5])
    mended = pilot.with_rare_ties(unexplained(pilot))
    assert np.flatnonzero(unexplained(mended)).tolist() == [2]


def test_draws_repeated_ten_times_are_worth_a_tenth():
    series = np.random.default_rng(0).normal(size=2000).repeat(10)
    assert effective_draws(series) == pytest.approx(2000, rel=0.15)
