"""Facility location, and the same function known by its values alone, against the definition."""

from itertools import product

import pytest
import torch
from torch.testing import assert_close

from fairim_torch import submodular
from fairim_torch.functions.interface import EMPTY
from tests.oracle import items

GENERATOR = torch.Generator().manual_seed(0)
# Whole numbers, so that many clients have ties and zeros; the groups overlap.
SIMILARITY = torch.randint(0, 5, (25, 7), generator=GENERATOR).double()
GROUPS = torch.randint(0, 3, (25, 3), generator=GENERATOR).double()


def value(chosen):
    chosen = [int(item) for item in chosen if item != EMPTY]
    return (SIMILARITY[:, chosen].amax(1) if chosen else torch.zeros(25).double()) @ GROUPS


@pytest.fixture(params=["facility", "values"])
def objective(request):
    functions = submodular.from_values(value, 7)
    if request.param == "facility":
        functions = submodular.facility_location(SIMILARITY, GROUPS)
    return functions._build(torch.Generator().manual_seed(0))


@pytest.mark.parametrize("k", [1, 3])
def test_a_selections_tables_stay_right_through_many_swaps(objective, k):
    generator = torch.Generator().manual_seed(k)
    selection = objective.select(torch.full((k,), EMPTY))
    for step in range(25):
        order = torch.randperm(7, generator=generator).tolist()
        outside = [j for j in order if j not in selection.chosen]
        selection.put(step % k, outside.pop())
        chosen = selection.chosen.tolist()
        values, gains = map(torch.from_numpy, selection.gains())
        assert_close(values, value(chosen))
        assert_close(gains.T, torch.stack([value([*chosen, j]) - value(chosen) for j in range(7)]))
        if step % 3 == 2:
            values, gains, loss, regained = map(torch.from_numpy, selection.swaps())
            for slot, j in product(range(k), outside):
                after = values - loss[:, slot] + gains[:, j] + regained[:, slot, j]
                assert_close(after, value([*chosen[:slot], j, *chosen[slot + 1 :]]))


def test_a_restriction_counts_what_is_given(objective):
    smaller = objective.restrict(items(6, 1, 3, 0, EMPTY), items(2))
    smallest = smaller.restrict(items(0, 1), items(3))
    assert_close(smallest.values(items(1)), value([2, 0, 1]))
    assert_close(smaller.values(items(4)), value([2]))
    assert_close(smaller.gains(items(0))[2], value([2, 6, 3]) - value([2, 6]))
    assert_close(smaller.gains(items())[2], value([2, 3]) - value([2]))
    assert_close(smaller.only(items(2, 0)).values(items(1)), value([2, 1])[[2, 0]])


def test_the_sampled_extension_is_unbiased(objective):
    x = torch.tensor([0.1, 0.0, 0.6, 1.0, 0.3, 0.5, 0.2], dtype=torch.float64, requires_grad=True)
    masks = torch.tensor(list(product([False, True], repeat=7)))
    table = torch.stack([value(mask.nonzero()) for mask in masks])

    def extension(point):
        return torch.where(masks, point, 1 - point).prod(1) @ table

    truths = extension(x).detach(), torch.autograd.functional.jacobian(extension, x)
    for draws, truth in zip(objective.extension(x.detach().expand(64, -1)), truths, strict=True):
        spread, mean = torch.std_mean(draws, 0)
        assert ((mean - truth).abs() <= 4.5 * spread / 8 + 1e-9).all()
