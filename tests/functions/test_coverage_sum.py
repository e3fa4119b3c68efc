"""A coverage in parts, against the sum of the parts written the slow way."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from fairim_torch.functions.coverage_sum import CoverageSum
from tests.oracle import as_sets, hardware_of, items, on, random_coverage

ITEMS = 8


@pytest.fixture(params=[("fused", 1), ("fused", 3), ("matmul", 1)], ids=str)
def pair(request, device):
    engine, threads = request.param
    parts = [random_coverage(seed, engine, device, ITEMS, 25)[0] for seed in range(3)]
    profile = parts[0].profile
    parts = [replace(part, profile=profile, base=part.base + at) for at, part in enumerate(parts)]

    def slow(chosen):
        return (0 + 1 + 2) + sum(
            weight * profile[kind].cpu().numpy() * bool(own & set(chosen))
            for part in parts
            for own, weight, kind in zip(
                as_sets(part.elements), part.weights.tolist(), part.kinds.tolist(), strict=True
            )
        )

    return CoverageSum(parts, hardware_of(on(device, engine, threads=threads))), slow


@pytest.mark.parametrize("chosen", [(), (3,), (0, 5, 6)], ids=str)
def test_values_and_gains_add_up_and_asking_changes_nothing(pair, chosen):
    functions, slow = pair
    gains = np.array([slow([*chosen, j]) - slow(chosen) for j in range(ITEMS)])
    for _ in range(2):
        assert_allclose(functions.values(items(*chosen)), slow(chosen))
        assert_allclose(functions.gains(items(*chosen)), gains)
    assert_allclose(functions.only(items(2, 0)).gains(items(*chosen)), gains[:, [2, 0]])


@pytest.mark.parametrize("given", [(), (2, 4)], ids=str)
def test_a_restriction_keeps_every_value(pair, given):
    functions, slow, kept = *pair, (6, 0, 3)
    pooled = functions.restrict(items(*kept), items(*given))
    for own in (own for size in range(4) for own in combinations(range(3), size)):
        assert_allclose(pooled.values(items(*own)), slow([*given, *(kept[j] for j in own)]))


@pytest.mark.parametrize("given", [(), (2,)], ids=str)
def test_any_dual_point_bounds_every_set_and_a_sets_own_is_tight(pair, given):
    functions, slow = pair
    pool, mix = functions.pool(items(6, 0, 3), items(*given)), np.array([[1, 0], [0.5, 0], [2, 1]])
    sets = list(combinations(set(range(ITEMS)) - set(given), 2))
    truths = np.array([slow([*given, *own]) for own in sets]) @ mix

    def bounds(alpha):
        intercepts, loads = functions.linearised(pool, alpha, torch.tensor(mix))
        return np.array([(intercepts + loads[list(own)].sum(0)).numpy() for own in sets])

    for alpha in np.random.default_rng(0).random((5, len(pool.coverage.weights))):
        assert (bounds(pool.coverage.weights.new_tensor(alpha)) >= truths - 1e-9).all()
    tight, place = 1.0 - pool.coverage.covered(items(0, 1)).double(), sets.index((0, 6))
    assert_allclose(bounds(tight)[place], truths[place])
