"""The multilinear extension of any objective, estimated from sets S ~ x."""

from collections.abc import Callable

import torch
from torch import Tensor

# A set (k,) -> f(S), (m,), and f(S + j) - f(S - j) for every item, (n, m).
Differences = Callable[[Tensor], tuple[Tensor, Tensor]]


def sampled_extension(
    differences: Differences, x: Tensor, draws: int, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """Unbiased values and gradients (Karimi et al., 2017). Shapes: (B, n) -> (B, m), (B, m, n)."""
    values, gradients = [], []
    for point in x:
        count = 1 if bool((point == point.round()).all()) else draws
        coins = torch.rand(count, len(point), generator=generator, dtype=x.dtype, device="cpu")
        found = [differences(inside.nonzero()[:, 0]) for inside in coins.to(x.device) < point]
        values.append(torch.stack([value for value, _ in found]).mean(0))
        gradients.append(torch.stack([each for _, each in found]).mean(0).T)
    return torch.stack(values), torch.stack(gradients)
