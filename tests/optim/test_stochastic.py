import math
from functools import partial
from itertools import combinations, product

import pytest
import torch
from scipy.optimize import linprog

from fairim_torch import submodular
from fairim_torch.functions.interface import values_of
from fairim_torch.optim.caratheodory import approximate_caratheodory
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import meet
from fairim_torch.optim.mwu import multiplicative_weights
from fairim_torch.optim.saddle import project_to_budget
from fairim_torch.optim.stochastic import (
    SetDraws,
    stochastic_multiobjective,
    stochastic_saddle_point,
)
from fairim_torch.solvers.bisection import bisect_targets
from fairim_torch.solvers.interface import Answer, Instance
from fairim_torch.submodular.objectives import Smallest
from tests.oracle import items


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def rival_groups(seed, items, groups=3, each=30):
    """A coverage in which every item serves mostly one group."""
    labels = torch.arange(groups).repeat_interleave(each)
    chance = torch.where(labels[:, None] == torch.arange(items) % groups, 0.25, 0.02)
    covers = torch.rand(chance.shape, generator=seeded(seed)) < chance
    return submodular.coverage(covers, labels)._build(seeded())


@pytest.mark.parametrize("count", [4, 64, 1024])
def test_caratheodory_gives_sets_whose_mean_nears_the_point(count):
    x = project_to_budget(3 * torch.randn(40, generator=seeded(), dtype=torch.float64), 7).exp()
    bases = approximate_caratheodory(x, 7, count)
    assert all(len(set(base)) == 7 for base in bases.tolist())
    mean = torch.bincount(bases.flatten(), minlength=40) / count
    assert (mean - x).norm() <= 2 * math.sqrt(7 / count)
    assert (mean - x).abs().max() <= 1.5 / count


def test_oracles_from_random_sets_are_unbiased():
    objective = rival_groups(0, 5, groups=2)
    x = torch.tensor([0.2, 0.0, 0.7, 1.0, 0.5], dtype=torch.float64)

    def extension(point):
        masks = torch.tensor(list(product([False, True], repeat=5)))
        chances = torch.where(masks, point, 1 - point).prod(1)
        return chances @ values_of(objective, (mask.nonzero()[:, 0] for mask in masks))

    ends = [[x.index_fill(0, j, end) for end in (0, 1)] for j in torch.arange(5)]
    gradients = torch.stack([extension(high) - extension(low) for low, high in ends])
    draws = SetDraws(objective, seeded(), x, value_draws=2)
    for draw, truth in (
        (draws.value, extension(x)),
        (partial(draws.group_gradient, 1), gradients[:, 1]),
        (partial(draws.item_gradient, 2), gradients[2]),
    ):
        spread, mean = torch.std_mean(torch.stack([draw() for _ in range(400)]), 0)
        assert ((mean - truth).abs() <= 4.5 * spread / 20 + 1e-9).all()


def test_the_stochastic_saddle_point_nears_the_value_of_the_game():
    m, n, k, generator = 3, 12, 4, seeded()
    payoff = torch.rand(m, n, generator=generator, dtype=torch.float64) ** 3

    class Noisy:
        def group_gradient(self, function):
            return payoff[function] * 2 * torch.rand(n, generator=generator)

        def item_gradient(self, item):
            return payoff[:, item] * 2 * torch.rand(m, generator=generator)

    start = payoff.new_full((n,), math.log(k / n))
    v = stochastic_saddle_point(
        Noisy(), torch.arange(n), payoff.new_ones(m), k, start, generator, 1000
    )
    limits = torch.cat([-payoff, torch.ones(m, 1)], 1).numpy(), [0] * m, [[1] * n + [0]], [k]
    best = -linprog([0] * n + [-1], *limits, bounds=[(0, 1)] * n + [(0, None)]).fun
    assert (float(v.sum()), float(v.max()) <= 1 + 1e-12) == (pytest.approx(k), True)
    assert (payoff @ start.exp()).min() < 0.8 * best < 0.9 * best < (payoff @ v).min()


@pytest.mark.parametrize("seed", range(4))
def test_the_guarantee_holds_for_the_hardest_targets_that_brute_force_finds(seed):
    """The theorem's ratio is below 1 - 1/e for every epsilon, and Udwani's is its square."""
    objective, k = rival_groups(seed, 12), 5
    values = values_of(objective, torch.tensor(list(combinations(range(12), k))))
    targets = values[values.amin(1).argmax()]
    score, generator = meet(targets, lambda f: f.sum(-1) / 90, targets > 0).score, seeded(seed)
    oracles, problem = (
        partial(SetDraws, objective, generator),
        (objective, Constraint.of_size(k, 12)),
    )
    chosen, _ = stochastic_multiobjective(*problem, oracles, k, targets, score, generator)
    assert len(chosen.unique()) == k
    assert (objective.values(chosen) >= (1 - 1 / math.e) * targets).all()
    chosen, reached = multiplicative_weights(*problem, k, targets, score, generator)
    assert torch.equal(reached, objective.values(chosen))
    assert (reached >= (1 - 1 / math.e) ** 2 * targets).all()


def test_bisection_closes_in_on_the_highest_level_that_is_met():
    """Item j stands for a set that reaches j in both functions, and none reaches more than 70."""
    functions = submodular.from_values(lambda chosen: [max(chosen, default=0)] * 2, 101)
    functions, values = functions._build(seeded()), torch.full((2,), 100.0, dtype=torch.float64)
    problem = functions, Constraint.of_size(1, 101), Smallest(values)

    def attempt(size, targets):
        chosen = items(math.ceil(targets[0]) if targets[0] <= 70 else 0)
        return chosen, functions.values(chosen)

    answer = bisect_targets(Instance(*problem, Answer.of(items(0)), values, 0 * values, 0), attempt)
    assert 65 <= answer.sets[0].item() <= 70
