"""Greedy, Algorithm 1, the local search and the lottery's search, on abstract coverage."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest
import torch
from scipy.optimize import linprog

from fairim_torch import submodular
from fairim_torch.functions.interface import EMPTY, first, nothing, values_of
from fairim_torch.optim import greedy, local_search
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.frank_wolfe import algorithm_1, threshold
from fairim_torch.optim.goals import linear, meet, smallest
from fairim_torch.optim.local_search import polish, replacements, walk
from fairim_torch.optim.mixtures import best_mixture
from fairim_torch.optim.shortlist import around
from fairim_torch.optim.tabu import ABSOLUTE, tabu_search
from fairim_torch.optim.tuning import SEARCH
from tests.optim.cases import RULES, Rules
from tests.oracle import items, random_coverage

ONES = torch.ones(3, dtype=torch.float64)
SUM, WORST = linear(ONES), smallest(ONES, lambda values: values.sum(-1) * 0)
each_engine = pytest.mark.parametrize("engine", ["fused", "matmul"])
each_rule = pytest.mark.parametrize("rules", RULES.values(), ids=RULES)


@pytest.fixture
def few_fresh(monkeypatch):
    monkeypatch.setattr(greedy, "SEARCH", replace(SEARCH, fewest_fresh=3, contenders_per_seed=1))


@each_engine
@pytest.mark.parametrize("k", [1, 12, 90])
def test_lazy_greedy_picks_what_plain_greedy_picks(engine, k, few_fresh, device):
    coverage, _ = random_coverage(k, engine, device, items=90, count=300)
    weights = ONES.new_tensor([1, 0, 2])
    chosen = greedy.greedy_for_sum(coverage, Constraint.of_size(k, 90), weights)
    assert len(set(chosen.tolist())) == k
    for step, item in enumerate(chosen):
        gains = coverage.gains(chosen[:step]) @ weights
        assert gains[item] == gains.max()


def test_greedy_under_costs_ends_when_a_gain_was_only_rounding(few_fresh):
    coverage, _ = random_coverage(0, "fused", "cpu")
    passes = []

    def flat(values):
        """Nothing gains, but on the pass over all items the first is off in the last bit."""
        scores = 0 * values.sum(-1)
        if scores.shape == (coverage.items,):
            passes.append(scores)
            scores[0] = 1e-16
        assert len(passes) < 10
        return scores

    rules = Rules(2, exclude=tuple(range(1, 12)), max_cost=3.0)
    assert len(greedy.greedy(coverage, rules.constraint(), flat)) == 0


def test_lazy_picks_are_plain_ones_for_a_concave_score_of_facilities(few_fresh):
    generator = torch.Generator().manual_seed(0)
    similarity = torch.rand(60, 40, generator=generator) ** 8
    functions = submodular.facility_location(similarity, torch.arange(60) % 3)._build(generator)

    def score(values):
        return values.sqrt().sum(-1)

    plain = []
    for _ in range(12):
        sets = torch.tensor([[*plain, item] for item in range(40) if item not in plain])
        plain = sets[score(values_of(functions, sets)).argmax()].tolist()
    assert greedy.greedy(functions, Constraint.of_size(12, 40), score).tolist() == plain


@pytest.mark.parametrize(
    ("worth", "costs", "best"), [([10, 2], [10, 1], [0]), ([5, 4, 4], [10, 5, 5], [1, 2])]
)
def test_under_costs_greedy_falls_for_neither_a_bargain_nor_a_giant(worth, costs, best):
    functions = submodular.coverage(np.eye(len(worth)), weights=worth)._build(None)
    constraint = replace(
        Constraint.of_size(3, len(worth)), costs=ONES.new_tensor(costs), max_cost=10
    )
    assert sorted(greedy.greedy_for_sum(functions, constraint, ONES[:1]).tolist()) == best


@each_engine
@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_threshold_step_never_spends_more_than_the_budget(engine, k, device):
    coverage, _ = random_coverage(0, engine, device, items=30, count=30, functions=8)
    large = threshold(coverage, Constraint.of_size(k, 30), k, coverage.gains(nothing()).amax(0))
    assert 1 <= len(set(large.tolist())) == len(large) <= k


def run_algorithm_1(coverage, constraint, size, targets):
    targets, generator = torch.tensor(targets), torch.Generator().manual_seed(0)
    goal = smallest(1 / targets, lambda values: 0 * values[..., 0])
    return algorithm_1(coverage, constraint, size, targets[None], goal, generator).tolist()


@each_engine
@pytest.mark.parametrize("seed", range(3))
def test_algorithm_one_keeps_its_guarantee_for_attainable_targets(engine, seed, device):
    coverage, slow = random_coverage(seed, engine, device, items=20, count=200)
    targets = slow([1, 5, 8, 13, 17])
    chosen = run_algorithm_1(coverage, Constraint.of_size(5, 20), 5, targets)
    assert len(set(chosen)) == 5
    assert (slow(chosen) >= (1 - 1 / np.e) * targets).all()


@each_rule
def test_greedy_and_algorithm_one_keep_to_the_constraint(rules):
    for seed in range(4):
        coverage, slow = random_coverage(seed, "fused", "cpu")
        chosen = greedy.greedy(coverage, rules.constraint(), SUM.score).tolist()
        assert rules.holds(chosen)
        assert slow(chosen).sum() >= 0.5 * max(slow(own).sum() for own in rules.sets())
        assert rules.holds(run_algorithm_1(coverage, rules.constraint(), len(chosen), slow(chosen)))


def searched(coverage, rules, goal):
    """A walk and a climb, from the worst allowed set."""
    start = min(rules.sets(), key=lambda own: goal.score(coverage.values(items(*own))))
    values = coverage.values(items(*start))
    pool = around(coverage, rules.constraint(), items(*start), values, ONES)
    problem = pool.functions, pool.constraint
    found = walk(*problem, pool.own(items(*start)), goal, 60)
    found = pool.whole(polish(*problem, found, goal, 20)).tolist()
    assert rules.holds(found)
    return found


@each_rule
@pytest.mark.parametrize("seed", range(2))
def test_the_tabu_search_finds_the_brute_force_optimum(rules, seed, monkeypatch):
    coverage, slow = random_coverage(seed, "fused", "cpu")
    values = np.array([slow(own) for own in rules.sets()])
    assert slow(searched(coverage, rules, SUM)).sum() == values.sum(1).max()
    assert slow(searched(coverage, rules, WORST)).min() == values.min(1).max()
    with monkeypatch.context() as patched:
        patched.setattr(local_search, "tabu_search", partial(tabu_search, weighting=ABSOLUTE))
        assert slow(searched(coverage, rules, WORST)).min() == values.min(1).max()
    floor, second = np.quantile(values[:, 0], 0.9), torch.eye(3).double()[1]
    goal = meet(ONES.new_tensor([floor, 0, 0]), lambda own: own[..., 1] / values.max(), second)
    found = slow(searched(coverage, rules, goal))
    assert found[0] >= floor
    assert found[1] == values[values[:, 0] >= floor, 1].max()


@each_engine
def test_swapping_in_blocks_comes_near_greedy(engine, monkeypatch, device):
    monkeypatch.setattr(local_search, "SEARCH", replace(SEARCH, block=8))
    coverage, slow = random_coverage(0, engine, device, items=300, count=1500)
    constraint = Constraint.of_size(20, 300)
    chosen = polish(coverage, constraint, walk(coverage, constraint, first(20), SUM, 20), SUM, 0)
    assert len(set(chosen.tolist())) == 20
    plain = greedy.greedy(coverage, constraint, SUM.score)
    assert slow(chosen.tolist()).sum() >= 0.98 * slow(plain.tolist()).sum()


def test_a_shortlist_is_short_and_holds_the_best_swap():
    coverage, _ = random_coverage(3, "fused", "cpu", items=400, count=2000)
    constraint, chosen = Constraint.of_size(5, 400), first(5)
    pool = around(coverage, constraint, chosen, coverage.values(chosen), ONES)
    assert len(pool.items) < 100
    assert pool.whole(pool.own(chosen)).tolist() == chosen.tolist()
    found = replacements(coverage, constraint, chosen, SUM, chosen >= 0)
    assert torch.isin(found, pool.items).all() and len(found.unique()) == 5


@pytest.mark.parametrize("name", ["count", "seats", "money and count"])
def test_each_seeds_replacement_is_the_best_of_those_allowed(name):
    (coverage, slow), rules, chosen = random_coverage(1, "fused", "cpu"), RULES[name], [2, 3, 9]
    for seed in chosen:
        wanted = items(*chosen) == seed
        (other,) = replacements(coverage, rules.constraint(), items(*chosen), SUM, wanted)[wanted]
        rest = set(chosen) - {seed}
        worth = {
            j: slow(rest | {j}).sum() for j in range(12) if rules.holds([*rest, j]) and j != seed
        }
        assert other == max(worth, key=worth.get, default=EMPTY)


@each_engine
@pytest.mark.parametrize("seed", range(3))
def test_the_best_mixture_matches_a_linear_program_over_all_sets(engine, seed, device):
    coverage, slow = random_coverage(seed, engine, device, functions=4)
    values = np.array([slow(chosen) for chosen in combinations(range(12), 2)])
    scales = 1 / values.max(0)
    optimum = -linprog(
        [0] * len(values) + [-1],
        A_ub=np.column_stack([-(values * scales).T, np.ones(4)]),
        b_ub=np.zeros(4),
        A_eq=[[1] * len(values) + [0]],
        b_eq=[1],
    ).fun
    constraint, placed = Constraint.of_size(2, 12), torch.tensor(scales)
    sets, chances = best_mixture(coverage, constraint, [items(0, 1)], placed, placed * 0)
    assert float(chances.sum()) == pytest.approx(1)
    expected = chances.numpy() @ [slow(own.tolist()) for own in sets]
    assert (expected * scales).min() == pytest.approx(optimum, rel=0.01)
