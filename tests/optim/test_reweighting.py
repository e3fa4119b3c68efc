import itertools
from dataclasses import replace

import pytest
import torch

from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.wandering import Leaning, wander
from fairim_torch.optim.goals import smallest
from fairim_torch.optim.reweighting import ABSOLUTE, reweighted_search
from fairim_torch.sparse.rows import kernels_for, rows_of

ITEMS, KINDS = 14, 4


def coverage(seed, engine="fused"):
    generator = torch.Generator().manual_seed(seed)
    owners, members = (torch.rand(120, ITEMS, generator=generator) < 0.12).nonzero().unbind(1)
    weights = torch.randint(1, 2**20, (120,), generator=generator).double() / 2**20
    kinds = torch.randint(KINDS, (120,), generator=generator).int()
    profile = torch.nn.functional.pad(torch.eye(KINDS).double(), (0, 1), value=1.0)
    rows, base = rows_of(owners, members, 120, ITEMS), torch.zeros(KINDS + 1).double()
    return Coverage(rows, weights, kinds, profile, base, ITEMS, kernels_for(engine))


@pytest.mark.parametrize("seed", range(4))
def test_the_compiled_walk_takes_the_steps_of_the_tensor_one(seed):
    def walk(compiled):
        selection = coverage(seed, "fused" if compiled else "matmul").select(torch.arange(4))
        targets, ones = torch.tensor([9.0, 9, 9, 9, 0]).double(), torch.ones(KINDS + 1).double()
        bars = torch.zeros(ITEMS, dtype=torch.int64)
        leaning = Leaning(
            targets, ones, (targets == 0) * ones / 16, 2, 0.85, 0.1, 9, ones * 1, bars
        )
        steps = range(3, 40)
        seen = selection.wander(leaning, steps) if compiled else wander(selection, leaning, steps)
        return *seen, selection.chosen, leaning.factors, bars

    for compiled, plain in zip(walk(True), walk(False), strict=True):
        torch.testing.assert_close(compiled, plain)


@pytest.mark.parametrize("seed", range(6))
def test_the_reweighted_search_finds_the_brute_force_maximin(seed):
    objective, start = coverage(seed), torch.arange(4)
    goal = smallest(lambda values: values[..., :KINDS], lambda values: 0 * values[..., KINDS])
    counted = torch.tensor([1.0] * KINDS + [0]).double()
    goal = replace(goal, aim=lambda best: 1.005 * best[:KINDS].amin() * counted)
    found = reweighted_search(objective, start, start, goal, ABSOLUTE, 200)
    every = torch.tensor(list(itertools.combinations(range(ITEMS), 4)))
    assert goal.score(objective.values(found[None])) == goal.score(objective.values(every)).max()
