"""A count, lists, seats and money, against every subset of twelve items."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import torch
from scipy.optimize import linprog, minimize

from fairim_torch.functions.interface import EMPTY
from fairim_torch.optim.constraint import Constraint
from tests.optim.cases import COSTS, ITEMS, RULES
from tests.oracle import items

each_rule = pytest.mark.parametrize("rules", RULES.values(), ids=RULES)


def with_the_included(rules, most=5):
    free = [j for j in range(ITEMS) if j not in rules.include + rules.exclude]
    return [(*rules.include, *own) for size in range(most) for own in combinations(free, size)]


@each_rule
def test_exactly_the_sets_that_keep_the_rules_are_allowed(rules):
    constraint = rules.constraint()
    for chosen in with_the_included(rules):
        assert constraint.allows(items(*chosen)) == rules.holds(chosen), chosen


@each_rule
def test_adding_admitted_items_in_any_order_ends_in_an_allowed_set(rules):
    constraint, random = rules.constraint(), np.random.default_rng(0)
    for _ in range(30):
        chosen = constraint.start()
        while len(admitted := constraint.admits(chosen).nonzero()[:, 0]):
            chosen = torch.cat([chosen, items(int(random.choice(admitted)))])
        assert rules.holds(chosen), chosen


@each_rule
def test_a_repaired_set_is_part_of_an_allowed_one_and_an_allowed_one_stays(rules):
    constraint, allowed = rules.constraint(), [set(own) for own in rules.sets()]
    for wished in with_the_included(rules, min(rules.k, 4) + 1 - len(rules.include))[::7]:
        repaired = set(constraint.repaired(items(*wished)).tolist())
        assert any(repaired <= own for own in allowed), wished
        assert repaired == set(wished) or not rules.holds(wished)


@each_rule
def test_a_restriction_allows_what_the_whole_allows(rules):
    given, listed = (*rules.include, 1), (11, 9, 2, 7, 10, 4)
    smaller = rules.constraint().restrict(items(*listed), items(*given))
    for own in (own for size in range(5) for own in combinations(range(len(listed)), size)):
        assert smaller.allows(items(*own)) == rules.holds([*given, *(listed[j] for j in own)])


def test_an_empty_item_costs_nothing_and_fills_no_seat():
    smaller = RULES["everything"].constraint().restrict(items(EMPTY, 3), items(6))
    assert smaller.usage(items(0, 1)).T.tolist() == [[0, 0, 0], [-1, -1, COSTS[3]]]


def test_rounding_in_a_sum_of_costs_breaks_no_limit():
    costs = torch.tensor([0.1, 0.2], dtype=torch.float64)
    constraint = replace(Constraint.of_size(2, 2), costs=costs, max_cost=0.3)
    assert constraint.allows(items(0, 1))
    assert constraint.admits(items(0)).tolist() == [False, True]


@each_rule
def test_no_allowed_set_carries_more_load_than_the_most_at_any_multipliers(rules):
    constraint, random = rules.constraint(), np.random.default_rng(1)
    marks = np.array(
        [[j in own and j not in rules.include for j in range(ITEMS)] for own in rules.sets()]
    )
    for scale in (0, 0.1, 1) * 10:
        loads, multipliers = (
            random.random(ITEMS),
            scale * random.random(len(constraint.relaxed.limits)),
        )
        most = constraint.most(torch.tensor(loads), torch.tensor(multipliers))
        assert most >= (marks @ loads).max() - 1e-9
        if rules.seats is None and rules.max_cost is None:
            assert most == pytest.approx((marks @ loads).max())


def test_the_most_for_a_sum_of_money_is_the_fractional_knapsacks():
    loads, affordable = np.random.default_rng(2).random(ITEMS), np.array(COSTS) <= 4
    best = -linprog(-loads * affordable, [COSTS], [4], bounds=(0, 1)).fun
    most = RULES["money"].constraint().most(torch.tensor(loads), torch.zeros(1).double())
    assert most == pytest.approx(best)


@each_rule
def test_the_projection_is_the_nearest_point_that_fits(rules):
    knapsack, random = rules.constraint().relaxed, np.random.default_rng(3)
    for centre in (0.05, 0.8):
        x, steps = random.normal(centre, 0.4, ITEMS), random.uniform(0.5, 2, ITEMS)
        nearest = minimize(
            lambda y, x=x, steps=steps: ((y - x) ** 2 / steps).sum(),
            np.zeros(ITEMS),
            bounds=[(0, float(each)) for each in knapsack.eligible],
            constraints={
                "type": "ineq",
                "fun": lambda y: knapsack.capacity - knapsack.sizes.numpy() @ y,
            },
            tol=1e-12,
        ).x
        found = knapsack.project(torch.tensor(x), torch.tensor(steps))
        assert found.tolist() == pytest.approx(nearest, abs=1e-4)
