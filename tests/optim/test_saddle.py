import numpy as np
import pytest
import torch
from scipy.optimize import brentq, linprog

from fairim_torch.optim.saddle import project_to_budget, saddle_point, uniform_start


def slow_projection(log_v, k):
    """By its optimality conditions the projection is min(1, c v), for the c that spends k."""

    def capped(shift):
        return np.exp(np.minimum(log_v + shift, 0))

    return capped(brentq(lambda shift: capped(shift).sum() - k, -1e4, 1e4, xtol=1e-13))


@pytest.mark.parametrize("k", [1, 2, 5, 11, 12])
@pytest.mark.parametrize("spread", [0, 0.1, 3, 300])
def test_the_projection_matches_a_slow_solver(k, spread, device):
    log_v = np.random.default_rng(k).normal(0, spread, (6, 12))
    found = project_to_budget(torch.tensor(log_v, device=device), k).exp().cpu().numpy()
    np.testing.assert_allclose(found, [slow_projection(own, k) for own in log_v], atol=1e-9)


def test_the_projection_caps_what_clipping_and_rescaling_would_push_above_one(device):
    v = torch.tensor([5.0, 0.1, 0.1], dtype=torch.float64, device=device)
    assert project_to_budget(v.log(), 2).exp().tolist() == pytest.approx([1, 0.5, 0.5])


def game_value(payoff, k):
    m, n = payoff.shape
    solved = linprog(
        [0] * n + [-1],
        A_ub=np.column_stack([-payoff, np.ones(m)]),
        b_ub=np.zeros(m),
        A_eq=[[1] * n + [0]],
        b_eq=[k],
        bounds=[(0, 1)] * n + [(None, None)],
    )
    return -solved.fun


@pytest.mark.parametrize("k", [1, 4])
def test_the_saddle_point_nears_the_linear_programs_value(k, device):
    payoffs = np.random.default_rng(k).random((6, 4, 20)) ** 2
    # A function that is out of the game would hold the value at zero if it counted.
    payoffs[:, 3] = 0
    payoff = torch.tensor(payoffs, device=device)
    active = torch.tensor([True, True, True, False], device=device).expand(6, 4)
    v, _ = saddle_point(payoff, active, k, 400, uniform_start(6, 4, 20, k, payoff))
    assert v.sum(-1).tolist() == pytest.approx([k] * 6)
    assert v.min() >= 0 and v.max() <= 1 + 1e-9
    for own, point in zip(payoffs[:, :3], v.cpu().numpy(), strict=True):
        assert (own @ point).min() >= 0.95 * game_value(own, k)
