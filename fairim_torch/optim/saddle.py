"""The game inside each Frank-Wolfe step: max over v of min over i of v . payoff_i."""

import math

import torch
from torch import Tensor

# With payoffs scaled to about 1, larger steps oscillate and smaller ones need more rounds.
ITEM_STEP, FUNCTION_STEP = 2.0, 1.0


def project_to_budget(log_v: Tensor, k: int) -> Tensor:
    """Entropic projection onto {0 <= v <= 1, sum(v) = k}, in log space. Shape: (..., n)."""
    tail = log_v.sort().values.logcumsumexp(-1)[..., -k:]
    # With k - j entries capped, the rest share j; the largest such shift is the consistent one.
    shares = torch.arange(1, k + 1, dtype=log_v.dtype, device=log_v.device)
    return (log_v + (shares.log() - tail).amax(-1, keepdim=True)).clamp(max=0)


def uniform_start(
    batch: int, functions: int, items: int, k: int, like: Tensor
) -> tuple[Tensor, Tensor]:
    """log v and log y that favour nothing."""
    return like.new_full((batch, items), math.log(k / items)), like.new_zeros(batch, functions)


def saddle_point(
    payoff: Tensor, active: Tensor, k: int, rounds: int, start: tuple[Tensor, Tensor]
) -> tuple[Tensor, tuple[Tensor, Tensor]]:
    """Mirror descent for both players, over the `active` functions.

    Shapes: payoff (B, m, n), active (B, m). Returns the mean v, (B, n), and the last
    (log v, log y), from which the next game can start.
    """
    log_v, log_y = start
    barred = torch.where(active, 0.0, -1e30)
    mean = torch.zeros_like(log_v)
    for _ in range(rounds):
        y = (log_y + barred).softmax(-1)
        wanted = torch.bmm(y[:, None], payoff)[:, 0]
        level = (wanted * log_v.exp()).sum(-1, keepdim=True).clamp(min=1e-30)
        log_v = project_to_budget(log_v + (ITEM_STEP * k * wanted / level).clamp(max=8), k)
        v = log_v.exp()
        received = torch.bmm(payoff, v[..., None])[..., 0]
        level = (received * y).sum(-1, keepdim=True).clamp(min=1e-30)
        log_y = log_y - FUNCTION_STEP * (received / level - 1).clamp(max=1) * active
        mean += v / rounds
    return mean, (log_v, log_y)
