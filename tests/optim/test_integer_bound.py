"""The bound that knows that seeds are whole, against every set of modular functions."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import torch

from fairim_torch.optim import integer_bound as module
from fairim_torch.optim.integer_bound import integer_bound
from fairim_torch.optim.multipliers import Multipliers, Program

ITEMS, K = 16, 3
ONES = torch.ones(4, dtype=torch.float64)


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_no_set_beats_it_and_with_every_item_listed_it_beats_parts_of_seeds(
    seed, pooled, monkeypatch
):
    if pooled:
        monkeypatch.setattr(module, "BOUND", replace(module.BOUND, listed_per_seed=1))
        monkeypatch.setattr(module, "BOUND", replace(module.BOUND, listed_per_function=1))
    random = np.random.default_rng(seed)
    # Four functions want three items, and each item serves mostly one.
    loads = random.random((ITEMS, 4)) * (0.1 + np.eye(4)[np.arange(ITEMS) % 4])
    intercepts = 0.05 * random.random(4)
    values = intercepts + loads[list(combinations(range(ITEMS), K))].sum(1)
    minimum = Program.of(ONES, scales=ONES), values.min(1).max(), 1.0
    short = (
        Program.of(ONES, targets=ONES, penalties=ONES),
        np.minimum(values - 1, 0).sum(1).max(),
        0.0,
    )
    for program, best, ceiling in (minimum, short):
        found = integer_bound(intercepts, loads, K, Multipliers.first(program, 0), ceiling)
        assert best - 1e-6 <= found <= (ceiling if pooled else (best + ceiling) / 2)
