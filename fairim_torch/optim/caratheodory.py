"""Approximate Caratheodory (Mirrokni et al., 2017): a point as the mean of a few sets."""

import torch
from torch import Tensor


def approximate_caratheodory(x: Tensor, k: int, count: int) -> Tensor:
    """`count` sets whose mean is within 2 sqrt(k / count) of x in the Euclidean norm.

    Mirror descent on the dual of that distance: its iterate is what the sets so far still owe
    each item, and the linear oracle over the budget's polytope takes the k largest debts.
    Shapes: (n,), with 0 <= x <= 1 and sum k -> (count, k).
    """
    owed, paid, bases = torch.zeros_like(x), -x.new_ones(k), []
    for _ in range(count):
        owed += x
        bases.append(owed.topk(k).indices)
        owed.index_add_(0, bases[-1], paid)
    return torch.stack(bases)
