import numpy as np
import pytest
import torch
from scipy import stats

from fairim_torch.diffusion.plan import Plan
from tests.oracle import Tiny, diffusion_of, on, rows_from

# The tests are seeded; a change of the hash fails one of them by chance this seldom.
UNLIKELY = 1e-5


def live_arcs(degree, model, rows, hardware, **columns):
    """Which of the arcs into one person are live in each of `rows` worlds."""
    tiny = Tiny(degree + 1, [(u, degree) for u in range(degree)], edge_columns=columns)
    diffusion = diffusion_of(tiny, model, hardware)
    device = diffusion.cascade.device
    plan = Plan(
        7, rows_from([[degree]], degree + 1, device), torch.tensor([rows], device=device), 4
    )
    drawn = diffusion.engine.draw(plan, range(4), 4.0, False).rows
    live = np.zeros((rows, degree + 1), bool)
    live[drawn.owners().cpu(), drawn.members.cpu()] = True
    assert live.sum() == drawn.entries
    return live[:, :degree]


def assert_fits(counts, chances):
    """A chi-squared test, with the rare outcomes pooled."""
    expected = chances * counts.sum()
    rare = expected < 10
    statistic = ((counts - expected)[~rare] ** 2 / expected[~rare]).sum()
    assert stats.chi2.sf(statistic, max((~rare).sum() - 1, 1)) > UNLIKELY
    assert stats.poisson.sf(counts[rare].sum() - 1, expected[rare].sum()) > UNLIKELY


@pytest.mark.parametrize("p", [0.01, 0.1, 0.37, 0.6, 0.61, 0.97])
@pytest.mark.parametrize("degree", [1, 2, 5])
def test_every_pattern_of_live_arcs_has_the_chance_of_independent_coins(degree, p, device):
    live = live_arcs(degree, {"p": p}, 100_000, on(device))
    patterns = np.bincount(live @ (1 << np.arange(degree)), minlength=2**degree)
    ones = np.bitwise_count(np.arange(2**degree)).astype(int)
    assert_fits(patterns, p**ones * (1 - p) ** (degree - ones))


@pytest.mark.parametrize(("degree", "p"), [(300, 1 / 300), (300, 0.5), (2000, 0.1), (50, 1e-4)])
def test_a_hubs_live_arcs_are_binomial_in_number_and_even_in_place(degree, p, device):
    rows = 4_000_000 // degree
    live = live_arcs(degree, {"p": p}, rows, on(device))
    counts = np.bincount(live.sum(1), minlength=degree + 1)
    assert_fits(counts, stats.binom.pmf(np.arange(degree + 1), degree, p))
    by_arc = live.sum(0)
    assert stats.binom.cdf(by_arc.min(), rows, p) > UNLIKELY / degree
    assert stats.binom.sf(by_arc.max() - 1, rows, p) > UNLIKELY / degree


def test_arcs_with_their_own_chances_are_independent(device):
    chances = np.array([0.05, 0.5, 0.9, 0.0, 1.0])
    live = live_arcs(5, {"column": "chance"}, 100_000, on(device), chance=chances.tolist())
    bits = np.arange(32)[:, None] >> np.arange(5) & 1
    patterns = np.bincount(live @ (1 << np.arange(5)), minlength=32)
    assert_fits(patterns, np.where(bits, chances, 1 - chances).prod(1))


def test_the_threshold_model_keeps_one_arc_at_most_by_weight(device):
    model, weights = {"name": "lt", "column": "weight"}, [0.1, 0.0, 0.45, 0.2]
    live = live_arcs(4, model, 100_000, on(device), weight=weights)
    assert live.sum(1).max() == 1
    assert_fits(np.append(live.sum(0), (~live.any(1)).sum()), np.array([*weights, 0.25]))


@pytest.mark.parametrize(("p", "count"), [(0, 0), (1e-300, 0), (1, 7)])
def test_impossible_and_certain_arcs(p, count, device):
    assert (live_arcs(7, {"p": p}, 2000, on(device)).sum(1) == count).all()
