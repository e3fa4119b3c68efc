"""Facility location, and the same function known by its values alone, against the definition."""

from itertools import product

import pytest
import torch
from torch.testing import assert_close

from fairim_torch import submodular
from fairim_torch.functions.interface import EMPTY
from fairim_torch.hardware import torch_threads

GENERATOR = torch.Generator().manual_seed(0)
# Whole numbers, so that many clients have ties and zeros; the groups overlap.
SIMILARITY = torch.randint(0, 5, (25, 7), generator=GENERATOR).double()
GROUPS = torch.randint(0, 3, (25, 3), generator=GENERATOR).double()


@pytest.fixture(autouse=True)
def one_thread():
    with torch_threads(1):
        yield


def value(items):
    items = [int(item) for item in items if item != EMPTY]
    return (SIMILARITY[:, items].amax(1) if items else torch.zeros(25).double()) @ GROUPS


@pytest.fixture(params=["facility", "values"])
def objective(request):
    functions = submodular.from_values(value, 7)
    if request.param == "facility":
        functions = submodular.facility_location(SIMILARITY, GROUPS)
    return functions._objective(torch.Generator().manual_seed(0))


@pytest.mark.parametrize("k", [1, 3])
def test_a_selections_tables_stay_right_through_many_swaps(objective, k):
    generator = torch.Generator().manual_seed(k)
    selection = objective.select(torch.full((k,), EMPTY))
    for step in range(25):
        outside = [j for j in torch.randperm(7, generator=generator) if j not in selection.chosen]
        selection.put(torch.tensor([step % k]), outside.pop()[None])
        chosen = selection.chosen.tolist()
        assert_close(selection.values(), value(chosen))
        gains = torch.stack([value([*chosen, j]) - value(chosen) for j in range(7)])
        assert_close(selection.gains(), gains)
        if step % 3 == 2:
            table = selection.swapped()
            for slot, j in product(range(k), outside):
                assert_close(table[slot, j], value([*chosen[:slot], j, *chosen[slot + 1 :]]))


def test_a_restriction_counts_what_is_given(objective):
    smaller = objective.restrict(torch.tensor([6, 1, 3, 0]), torch.tensor([2]))
    smallest = smaller.restrict(torch.tensor([0, 1]), torch.tensor([3]))
    assert_close(smallest.values(torch.tensor([[1]]))[0], value([2, 0, 1]))
    assert_close(smaller.gains(torch.tensor([0]))[2], value([2, 6, 3]) - value([2, 6]))
    assert_close(smaller.gains(torch.tensor([0])[:0])[2], value([2, 3]) - value([2]))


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
