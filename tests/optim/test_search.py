"""Greedy, Algorithm 1, the swap search and the lottery's search, on abstract coverage."""

from itertools import combinations

import numpy as np
import pytest
import torch
from scipy.optimize import linprog

from fairim_torch.optim import greedy, swaps
from fairim_torch.optim.frank_wolfe import multiobjective, threshold
from fairim_torch.optim.goals import linear, meet, smallest
from fairim_torch.optim.mixtures import best_mixture
from tests.oracle import random_coverage

pytestmark = pytest.mark.parametrize("engine", ["fused", "matmul"])
WORST = smallest(lambda values: values, lambda values: values.sum(-1) * 0)


def every_set(slow, items, k):
    return np.array([slow(chosen) for chosen in combinations(range(items), k)])


@pytest.mark.parametrize(("k", "per_pass"), [(1, 64), (12, 64), (12, 2), (90, 64)])
def test_lazy_greedy_picks_what_plain_greedy_picks(engine, k, per_pass, monkeypatch, device):
    monkeypatch.setattr(greedy, "PICKS_PER_PASS", per_pass)
    monkeypatch.setattr(greedy, "CANDIDATES_PER_PICK", 1)
    coverage, _ = random_coverage(k, engine, device, items=90, count=300, cores=3)
    weights = coverage.weights.new_tensor([1, 0.5, 2])
    chosen = greedy.lazy_greedy(coverage, k, weights)
    assert len(set(chosen.tolist())) == k
    for step, item in enumerate(chosen):
        gains = coverage.gains(chosen[:step]) @ weights
        assert gains[item] == gains.max()


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_threshold_step_never_spends_more_than_the_budget(engine, k, device):
    coverage, _ = random_coverage(0, engine, device, items=30, count=30, functions=8)
    nothing = torch.zeros(0, dtype=torch.int64, device=coverage.device)
    large = threshold(coverage, k, coverage.gains(nothing).amax(0))
    assert 1 <= len(set(large.tolist())) == len(large) <= k


@pytest.mark.parametrize("seed", range(3))
def test_algorithm_one_keeps_its_guarantee_for_attainable_targets(engine, seed, device):
    coverage, slow = random_coverage(seed, engine, device, items=20, count=200)
    targets = coverage.weights.new_tensor(slow([1, 5, 8, 13, 17]))
    chosen = multiobjective(
        coverage,
        5,
        targets[None],
        lambda values: (values / targets).amin(-1),
        torch.Generator().manual_seed(seed),
    ).tolist()
    assert len(set(chosen)) == 5
    assert (slow(chosen) >= (1 - 1 / np.e) * targets.cpu().numpy()).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_swap_search_finds_the_brute_force_optimum(engine, seed, device):
    coverage, slow = random_coverage(seed, engine, device, cores=seed)
    values, start = every_set(slow, 12, 3), torch.arange(3, device=coverage.device)
    fairest = slow(swaps.swap_search(coverage, start, WORST, 20).tolist())
    assert fairest.min() == values.min(1).max()
    floor = np.array([np.quantile(values[:, 0], 0.9), 0, 0])
    goal = meet(coverage.weights.new_tensor(floor), lambda own: own[..., 1] / values[:, 1].max())
    found = slow(swaps.swap_search(coverage, start, goal, 20).tolist())
    assert found[0] >= floor[0]
    assert found[1] == values[values[:, 0] >= floor[0], 1].max()


def test_swapping_in_blocks_on_a_shortlist_comes_near_greedy(engine, monkeypatch, device):
    monkeypatch.setattr(swaps, "TABLE_SIZE", 2000)
    coverage, slow = random_coverage(0, engine, device, items=300, count=1500)
    weights = coverage.weights.new_ones(3)
    start = torch.arange(20, device=coverage.device)
    chosen = swaps.swap_search(coverage, start, linear(weights)).tolist()
    assert len(set(chosen)) == 20
    assert (
        slow(chosen).sum() >= 0.99 * slow(greedy.lazy_greedy(coverage, 20, weights).tolist()).sum()
    )


def test_each_seeds_replacement_is_the_best_of_all_others(engine, device):
    coverage, slow = random_coverage(1, engine, device)
    chosen, goal = {2, 7, 9}, linear(coverage.weights.new_ones(3))
    found = swaps.best_replacements(coverage, torch.tensor([2, 7, 9], device=coverage.device), goal)
    for seed, other in zip([2, 7, 9], found.tolist(), strict=True):
        best = max(slow(chosen - {seed} | {j}).sum() for j in set(range(12)) - chosen)
        assert slow(chosen - {seed} | {other}).sum() == best


@pytest.mark.parametrize("seed", range(3))
def test_the_best_mixture_matches_a_linear_program_over_all_sets(engine, seed, device):
    coverage, slow = random_coverage(seed, engine, device, functions=4)
    values = every_set(slow, 12, 2)
    scales = 1 / values.max(0)
    optimum = -linprog(
        [0] * len(values) + [-1],
        A_ub=np.column_stack([-(values * scales).T, np.ones(4)]),
        b_ub=np.zeros(4),
        A_eq=[[1] * len(values) + [0]],
        b_eq=[1],
    ).fun
    start, placed = (
        torch.tensor([[0, 1]], device=coverage.device),
        coverage.weights.new_tensor(scales),
    )
    sets, chances = best_mixture(coverage, start, placed, placed * 0)
    assert float(chances.sum()) == pytest.approx(1)
    expected = chances.cpu().numpy() @ [slow(own) for own in sets.tolist()]
    assert (expected * scales).min() == pytest.approx(optimum, rel=0.01)
