"""The coins have the chances that the model gives. All engines toss alike, so one is tried."""

import numpy as np
import pytest
import torch
from scipy import stats

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines.first_contact import everyone_alike
from fairim_torch.engines.fused.engine import FusedEngine
from tests.engines.cases import rows_from

# The tests are seeded; a change of the hash fails one of them by chance this seldom.
UNLIKELY = 1e-5


def model_of(sources, chances, exclusive=False):
    """`chances` is a number, or a list with one for each arc."""
    incoming = rows_from(sources, len(sources))
    each = torch.tensor(chances, dtype=torch.float64) if isinstance(chances, list) else None
    shared = torch.full((len(sources),), chances if each is None else np.nan, dtype=torch.float64)
    return LiveEdgeModel(incoming, shared, each, exclusive)


def live_arcs(degree, chances, sets, exclusive=False):
    """Which of the arcs into one person are live in each set. Some arc always is."""
    model = model_of([[]] * degree + [range(degree)], chances, exclusive)
    rows, _ = FusedEngine(model, 1).rr_sets(everyone_alike(model, sets), torch.arange(sets), UNCUT)
    live = np.zeros((sets, degree + 1), bool)
    live[rows.owners(), rows.col_indices] = True
    assert live.sum() == rows.entries
    return live[:, :degree]


def assert_fits(counts, chances):
    """A chi-squared test, with the rare outcomes pooled."""
    expected = chances * counts.sum()
    rare = expected < 10
    statistic = ((counts - expected)[~rare] ** 2 / expected[~rare]).sum()
    assert stats.chi2.sf(statistic, max((~rare).sum() - 1, 1)) > UNLIKELY
    assert stats.poisson.sf(counts[rare].sum() - 1, expected[rare].sum()) > UNLIKELY


def assert_fits_given_any(counts, chances):
    """The first outcome is that no arc is live, which a plan never draws."""
    assert counts[0] == 0
    assert_fits(counts[1:], chances[1:] / chances[1:].sum())


@pytest.mark.parametrize(
    "p", [0.01, 0.1, 0.37, 0.6, 0.61, 0.97, [0.05, 0.5, 0.9, 0.0, 1.0]], ids=str
)
def test_every_pattern_of_live_arcs_has_the_chance_of_independent_coins(p):
    patterns = np.bincount(live_arcs(5, p, 100_000) @ (1 << np.arange(5)), minlength=32)
    bits = np.arange(32)[:, None] >> np.arange(5) & 1
    assert_fits_given_any(patterns, np.where(bits, p, 1 - np.array(p)).prod(1))


@pytest.mark.parametrize(("degree", "p"), [(300, 1 / 300), (300, 0.5), (2000, 0.1), (50, 1e-4)])
def test_a_hubs_live_arcs_are_binomial_in_number_and_even_in_place(degree, p):
    sets = 2_000_000 // degree
    live = live_arcs(degree, p, sets)
    counts = np.bincount(live.sum(1), minlength=degree + 1)
    assert_fits_given_any(counts, stats.binom.pmf(np.arange(degree + 1), degree, p))
    by_arc, given_any = live.sum(0), p / (1 - (1 - p) ** degree)
    assert stats.binom.cdf(by_arc.min(), sets, given_any) > UNLIKELY / degree
    assert stats.binom.sf(by_arc.max() - 1, sets, given_any) > UNLIKELY / degree


def test_the_threshold_model_keeps_one_arc_by_weight():
    weights = [0.1, 0.0, 0.45, 0.2]
    live = live_arcs(4, weights, 100_000, exclusive=True)
    assert (live.sum(1) == 1).all()
    assert_fits(live.sum(0), np.array(weights) / 0.75)


@pytest.mark.parametrize("p", [0, 1e-300, 0.02, 0.6, 0.61, 1, [0.1, 0.0, 0.45, 0.2, 1.0]], ids=str)
def test_a_cascade_from_a_hub_reaches_each_leaf_with_its_arcs_chance(p):
    engine, cascades = FusedEngine(model_of([[5]] * 5 + [[]], p), 1), 50_000
    one = torch.zeros(6, dtype=torch.int32)
    reached = engine.simulate(torch.tensor([5]), 3, range(cascades), one, 1)[1][:5].numpy()
    assert (stats.binom.cdf(reached, cascades, p) > UNLIKELY).all()
    assert (stats.binom.sf(reached - 1, cascades, p) > UNLIKELY).all()
