from itertools import combinations

import numpy as np
import pytest
import torch
from scipy import stats
from scipy.optimize import linprog

from fairim_torch.optim.confidence import upper_confidence
from fairim_torch.optim.multipliers import fixed_prices, smallest_prices
from fairim_torch.optim.relaxation import dual_value, relax, relax_pool
from tests.oracle import as_sets, random_coverage

K = 3


@pytest.fixture(params=[("fused", 0), ("fused", 2), ("matmul", 0), ("matmul", 2)], ids=str)
def instance(request, device):
    engine, cores = request.param
    coverage, slow = random_coverage(5 + cores, engine, device, cores=cores)
    return coverage, np.array([slow(chosen) for chosen in combinations(range(12), K)])


def first_items(coverage):
    return (torch.arange(coverage.items, device=coverage.device) < K).double()


def relaxed_optimum(coverage):
    """The linear relaxation of the functions' sum."""
    rows = as_sets(coverage.rows, coverage.cores, coverage.items)
    holds = np.array([[j in own for j in range(12)] for own in rows], float)
    worth = (coverage.weights * coverage.profile.sum(1)[coverage.kinds]).cpu().numpy()
    return -linprog(
        np.append(np.zeros(12), -worth),
        A_ub=np.hstack([-holds, np.eye(len(rows))]),
        b_ub=np.zeros(len(rows)),
        A_eq=[[1] * 12 + [0] * len(rows)],
        b_eq=[K],
        bounds=(0, 1),
    ).fun


def test_any_dual_point_bounds_every_set(instance):
    coverage, values = instance
    for alpha in np.random.default_rng(0).random((20, len(coverage.weights))) ** 0.5:
        ones, point = coverage.weights.new_ones(3), coverage.weights.new_tensor(alpha)
        assert dual_value(coverage, K, ones, point)[0] >= values.sum(1).max()


def test_the_search_comes_within_a_percent_of_the_relaxation(instance):
    coverage, _ = instance
    found = relax(
        coverage, K, first_items(coverage), fixed_prices(coverage.weights.new_ones(3))
    ).value
    assert 1 - 1e-6 <= found / relaxed_optimum(coverage) <= 1.01


def test_a_bound_found_on_a_poor_shortlist_still_holds_for_all_items(instance):
    coverage, values = instance
    pool = torch.arange(K + 1, device=coverage.device)
    prices = fixed_prices(coverage.weights.new_ones(3))
    _, bound, _ = relax_pool(coverage, pool, K, first_items(coverage)[pool], prices)
    assert bound >= values.sum(1).max()


def test_moving_prices_bound_the_smallest_function(instance):
    coverage, values = instance
    ones = coverage.weights.new_ones(3)
    found = relax(coverage, K, first_items(coverage), smallest_prices(ones, ones / 3)).value
    assert 1 - 1e-9 <= found / values.min(1).max() <= 1.15


@pytest.mark.parametrize(("trials", "p"), [(10, 0.3), (50, 0.02), (50, 0.95), (1000, 0.1)])
@pytest.mark.parametrize("guess", [0.5, 1, 2])
def test_the_upper_confidence_bound_is_too_low_less_often_than_its_risk(trials, p, guess):
    def bound(hits):
        return upper_confidence(
            hits * 0.25, np.array([float(trials)]), np.array([0.25]), guess * mean, 0.05
        )

    mean, hits = trials * p * 0.25, int(trials * p)
    while hits >= 0 and bound(hits) >= mean:
        hits -= 1
    assert stats.binom.cdf(hits, trials, p) <= 0.05
    assert bound(trials * p) <= mean + 0.25 * (6 * (trials * p) ** 0.5 + 5)


def test_the_upper_confidence_bound_holds_for_rows_of_unequal_worth():
    trials, worth, p = np.array([200.0, 20, 5]), np.array([0.05, 1, 0]), np.array([0.4, 0.2, 0.5])
    mean = trials * p @ worth
    observed = np.random.default_rng(0).binomial(trials.astype(int), p, (4000, 3)) @ worth
    assert upper_confidence(np.quantile(observed, 0.05), trials, worth, mean, 0.05) >= mean


@pytest.mark.parametrize("certain", [0, 60_000])
@pytest.mark.parametrize("p", [0.002, 0.03, 0.1, 0.6])
def test_with_a_million_rows_the_bound_keeps_its_risk_and_wastes_little(p, certain):
    trials, risk = 1_000_000, 0.04
    mean, uncertain = certain + trials * p, stats.binom(trials, p)
    terms = np.array([float(trials + certain)]), np.ones(1)

    def bound(hits):
        return upper_confidence(certain + hits, *terms, mean, risk, certain)

    assert bound(uncertain.ppf(risk)) >= mean
    if 0.05 < p < 0.5:
        # Chernoff's bound alone would lie 2.5 deviations above the mean, or more.
        assert bound(trials * p) <= mean + 2 * uncertain.std()
