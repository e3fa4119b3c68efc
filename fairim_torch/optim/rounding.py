"""From a fractional point to sets, keeping each item's chance."""

import torch
from torch import Tensor

# Chances are cut to integers, so that no rounding error can pick an item twice.
UNIT = 2**32
# The sets that a point is decomposed into: marginals are then kept to a sixteenth, always.
BASES = 16


def uniform(shape: tuple[int, ...], generator: torch.Generator, device: torch.device) -> Tensor:
    """Drawn on the host, so that a seed means the same on every device."""
    return torch.rand(shape, generator=generator, dtype=torch.float64, device="cpu").to(device)


def decompose(x: Tensor, k: int, count: int, generator: torch.Generator) -> Tensor:
    """`count` sets of equal weight whose mean is x on average, and within 1 / count always.

    Lay the chances end to end and pick the items under a comb with teeth one apart.
    Shapes: (B, n), with 0 <= x <= 1 and sum k -> (B, count, k).
    """
    lengths = (x * UNIT).floor().long().clamp(0, UNIT)
    # What flooring lost goes to the first items with room for it.
    room, lost = UNIT - lengths, k * UNIT - lengths.sum(-1, keepdim=True)
    lengths += torch.minimum(room, (lost - (room.cumsum(-1) - room)).clamp(min=0))
    shifts = (
        torch.arange(count, device=x.device) + uniform((len(x), 1), generator, x.device)
    ) / count
    teeth = (shifts * UNIT).long()[..., None] + UNIT * torch.arange(k, device=x.device)
    return torch.searchsorted(lengths.cumsum(-1), teeth.flatten(1), right=True).view(teeth.shape)


def swap_round(bases: Tensor, items: int, generator: torch.Generator) -> Tensor:
    """Swap rounding (Chekuri et al., 2010) of equally weighted sets, merged as in a tournament.

    Shapes: (B, L, k), with L a power of two -> (B, k).
    """
    while bases.shape[1] > 1:
        first, second = bases[:, 0::2], bases[:, 1::2]
        first, second = _shared_last(first, second, items), _shared_last(second, first, items)
        bases = torch.where(uniform(first.shape, generator, bases.device) < 0.5, first, second)
    return bases[:, 0]


def roundings(x: Tensor, k: int, count: int, generator: torch.Generator) -> Tensor:
    """`count` sets for each point, on the host. Shapes: (B, n) -> (count * B, k)."""
    points = x.cpu().repeat(count, 1)
    return swap_round(decompose(points, k, BASES, generator), x.shape[1], generator)


def _shared_last(own: Tensor, other: Tensor, items: int) -> Tensor:
    """Order a set so that what it shares with `other` lines up, and the rest pair off."""
    marks = own.new_zeros(*own.shape[:-1], items, dtype=torch.bool).scatter_(-1, other, True)
    return (own + items * marks.gather(-1, own)).sort().values % items
