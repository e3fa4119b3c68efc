import pytest
import torch

from fairim_torch.optim.rounding import decompose, swap_round

POINTS = {
    "fractional": [0.9, 0.05, 0.55, 0.3, 0.2, 0.7, 0.3],
    "with ends": [1, 0, 0.5, 1, 0.25, 0, 0.25],
    "whole": [0, 1, 1, 0, 0, 0, 1],
    "thirds": [1 / 3] * 6 + [1],
}
K, TRIALS = 3, 8000
each_point = pytest.mark.parametrize("point", POINTS.values(), ids=POINTS)


def marks(sets):
    return torch.nn.functional.one_hot(sets, 7).sum(-2).double()


def bases_of(point, trials, device):
    x = torch.tensor(point, dtype=torch.float64, device=device)
    generator = torch.Generator().manual_seed(0)
    return x, decompose(x.repeat(trials, 1), K, 8, generator), generator


@each_point
def test_a_decomposition_is_sets_of_k_whose_mean_is_the_point(point, device):
    x, bases, _ = bases_of(point, 200, device)
    assert marks(bases).max() == 1
    assert (marks(bases).mean(1) - x).abs().max() <= 1 / 8 + 1e-9


@each_point
def test_rounding_keeps_each_items_chance_and_correlates_no_pair_positively(point, device):
    x, bases, generator = bases_of(point, TRIALS, device)
    chosen = marks(swap_round(bases, 7, generator))
    assert chosen.max() == 1 and (chosen.sum(1) == K).all()
    assert ((chosen.mean(0) - x).abs() <= 4.5 * (x * (1 - x) / TRIALS).sqrt() + 1e-9).all()
    together = (chosen.T @ chosen / TRIALS - x.outer(x)).triu(1)
    assert together.max() <= 2.25 / TRIALS**0.5
