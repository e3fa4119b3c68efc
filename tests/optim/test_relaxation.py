"""The dual bound, against every allowed set and against the linear program."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.optimize import linprog

from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import first, indicator
from fairim_torch.optim.greedy import greedy_for_sum
from fairim_torch.optim.multipliers import Multipliers, Program, tangent
from fairim_torch.optim.relaxation import relax
from tests.optim.cases import COSTS, GROUPS, ITEMS, RULES
from tests.oracle import as_sets, hardware_of, items, on, random_coverage

ONES = torch.ones(3, dtype=torch.float64)
each_rule = pytest.mark.parametrize("rules", RULES.values(), ids=RULES)


@pytest.fixture(params=["fused", "matmul"])
def pair(request, device):
    coverage, slow = random_coverage(5, request.param, device)
    return CoverageSum([coverage], hardware_of(on(device, request.param))), slow


def bound(functions, rules, program, listed=None):
    constraint = rules.constraint()
    start = constraint.movable(greedy_for_sum(functions, constraint, ONES))
    listed = constraint.eligible.nonzero()[:, 0] if listed is None else listed
    multipliers = Multipliers.first(program, len(constraint.relaxed.limits))
    return relax(functions, constraint, listed, indicator(start, ITEMS).double(), multipliers).value


def relaxed_optimum(coverage, rules):
    """The linear relaxation of the functions' sum."""
    holds = np.array(
        [[j in own for j in range(ITEMS)] for own in as_sets(coverage.elements)], float
    )
    worth = (coverage.weights * coverage.profile.sum(1)[coverage.kinds]).cpu().numpy()
    lines, limits = [np.ones(ITEMS)], [rules.k]
    if rules.seats is not None:
        lines += list(-1.0 * GROUPS.membership[GROUPS.stratum_of].T)
        limits += [-each for each in rules.seats]
    if rules.max_cost is not None:
        lines, limits = [*lines, COSTS], [*limits, rules.max_cost]
    return -linprog(
        np.append(np.zeros(ITEMS), -worth),
        np.block(
            [[-holds, np.eye(len(holds))], [np.array(lines), np.zeros((len(lines), len(holds)))]]
        ),
        np.append(np.zeros(len(holds)), limits),
        bounds=[(int(j in rules.include), int(j not in rules.exclude)) for j in range(ITEMS)]
        + [(0, 1)] * len(holds),
    ).fun


@each_rule
def test_the_bound_on_a_sum_is_true_and_near_the_linear_programs(pair, rules):
    functions, slow = pair
    found = bound(functions, rules, Program.of(ONES, coefficients=ONES))
    assert found >= max(slow(own).sum() for own in rules.sets()) - 1e-9
    # Tolls settle more slowly than the rest.
    near = 1.08 if len(rules.constraint().relaxed.limits) else 1.01
    assert found <= near * relaxed_optimum(functions.parts[0], rules)


@each_rule
@pytest.mark.parametrize("listed", [(), (1, 2, 4)], ids=str)
def test_a_bound_found_on_a_poor_shortlist_still_holds_for_all_items(pair, rules, listed):
    functions, slow = pair
    found = bound(functions, rules, Program.of(ONES, coefficients=ONES), items(*listed))
    assert found >= max(slow(own).sum() for own in rules.sets()) - 1e-9


@each_rule
def test_moving_multipliers_bound_a_minimum_targets_and_a_concave_objective(pair, rules):
    functions, slow = pair
    values = torch.tensor(np.array([slow(own) for own in rules.sets()]))
    found = bound(functions, rules, Program.of(ONES, scales=ONES))
    assert 1 - 1e-9 <= found / values.amin(1).max() <= 1.2

    targets, coefficients = (
        values.quantile(0.9, 0) * torch.tensor([1, 1, 0]),
        torch.eye(3).double()[2],
    )
    hard = Program.of(
        ONES,
        coefficients=coefficients,
        targets=targets,
        penalties=(targets * torch.inf).nan_to_num(0, torch.inf),
    )
    assert bound(functions, rules, hard) >= values[(values >= targets).all(1), 2].max() - 1e-9

    targets = 1.5 * values.amax(0)
    soft = Program.of(ONES, targets=targets, penalties=1 / targets)
    assert -(1 - values / targets).sum(1).min() - 1e-9 <= bound(functions, rules, soft) < -0.7

    roots = tangent(lambda own: own.sqrt().sum(), values.mean(0))
    assert 1 - 1e-9 <= bound(functions, rules, roots) / values.sqrt().sum(1).max() <= 1.1


def test_any_multipliers_lie_above_their_program():
    generator = torch.Generator().manual_seed(0)

    def draw():
        return torch.rand(4, generator=generator, dtype=torch.float64) * 3

    program = Program(draw(), draw() * (first(4) > 0), draw(), draw(), 1.5)
    multipliers = Multipliers.first(program, 0)
    for _ in range(100):
        multipliers, values = multipliers.after(draw(), ONES[:0], 1.0), draw()
        assert program.value(values) <= multipliers.constant + multipliers.weights @ values + 1e-9


def test_without_tuning_the_multipliers_never_see_the_sample(pair):
    functions, constraint = pair[0], RULES["seats"].constraint()
    before = Multipliers.first(Program.of(ONES, scales=ONES), len(constraint.relaxed.limits))
    before = replace(before, of_minimum=ONES.new_tensor([0.7, 0.2, 0.1]))
    after = relax(functions, constraint, first(ITEMS), torch.zeros(ITEMS).double(), before, False)
    assert torch.equal(after.multipliers.weights, before.weights)
