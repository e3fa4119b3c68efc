from itertools import product

import numpy as np
import pytest
import torch

from fairim_torch.functions.interface import EMPTY
from tests.oracle import items, random_coverage

ITEMS = 8


@pytest.fixture(params=["fused", "matmul"])
def pair(request, device):
    return random_coverage(2, request.param, device, items=ITEMS)


def close(found, expected):
    np.testing.assert_allclose(
        torch.as_tensor(found).cpu(), np.array(expected), rtol=1e-9, atol=1e-9
    )


@pytest.mark.parametrize("chosen", [[], [3], [0, 5, 6], list(range(ITEMS))], ids=str)
def test_values_and_gains_follow_the_definition(pair, chosen):
    coverage, slow = pair
    close(coverage.values(items(*chosen)), slow(chosen))
    gains = np.array([slow([*chosen, j]) - slow(chosen) for j in range(ITEMS)])
    close(coverage.gains(items(*chosen)), gains)
    close(coverage.only(items(1)).gains(items(*chosen)), gains[:, 1:2])


def test_the_extension_and_its_gradient_follow_the_definition_even_at_one(pair):
    coverage, slow = pair
    subsets = np.array(list(product([0, 1], repeat=ITEMS)))
    values = np.array([slow(np.flatnonzero(own)) for own in subsets])

    def expected(x):
        return np.where(subsets, x, 1 - x).prod(1) @ values

    def slope(x, j):
        own = np.arange(ITEMS) == j
        return expected(np.where(own, 1, x)) - expected(np.where(own, 0, x))

    points = np.random.default_rng(0).random((5, ITEMS))
    points[1], points[2], points[3, :1], points[4, :5] = 0, 1, 1, [1, 1, 0, 1, 1 - 1e-12]
    found, gradients = coverage.extension(torch.tensor(points, device=coverage.device))
    close(found, [expected(x) for x in points])
    close(gradients.mT, [[slope(x, j) for j in range(ITEMS)] for x in points])


@pytest.mark.parametrize("given", [[], [2], [2, 4, 7]], ids=str)
def test_restricting_keeps_the_functions_with_some_items_given(pair, given):
    coverage, slow = pair
    kept = [6, 0, 3, 1, EMPTY]
    smaller = coverage.restrict(items(*kept), items(*given))
    for chosen in ([], [0], [1, 3], [0, 1, 2, 3], [4]):
        expected = slow([*given, *(kept[j] for j in chosen)])
        close(smaller.values(items(*chosen)), expected)
    again = smaller.restrict(items(2, 1), items(0))
    close(again.values(items(0)), slow([*given, 6, 3]))


def test_a_selections_tables_match_recomputation_after_every_change(pair):
    coverage, slow = pair
    random, chosen = np.random.default_rng(1), [4, EMPTY, 1]
    selection = coverage.select(items(*chosen))
    for _ in range(12):
        outside = [j for j in range(ITEMS) if j not in chosen]
        assert selection.chosen.tolist() == chosen
        values, gains = selection.gains()
        close(values, slow(chosen))
        close(gains.T, [slow([*chosen, j]) - slow(chosen) for j in range(ITEMS)])
        values, gains, loss, regained = selection.swaps()
        for s, j in product(range(3), outside):
            after = values - loss[:, s] + gains[:, j] + regained[:, s, j]
            close(after, slow([*chosen[:s], j, *chosen[s + 1 :]]))
        slot = int(random.integers(3))
        chosen[slot] = int(random.choice(outside))
        selection.put(slot, chosen[slot])
