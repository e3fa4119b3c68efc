"""All that the optimiser knows: m monotone submodular functions over n items."""

from typing import Protocol

import torch
from torch import Tensor

EMPTY = -1


class Selection(Protocol):
    """A set under change: k slots, each holding an item or EMPTY. No method waits on the host."""

    chosen: Tensor

    def values(self) -> Tensor:
        """f_i(S). Shape: (m,)."""

    def gains(self) -> Tensor:
        """f_i(S + j) - f_i(S). Shape: (n, m)."""

    def swapped(self) -> Tensor:
        """f_i(S less slot s, plus j), for every j outside S. Shape: (k, n, m)."""

    def put(self, slot: Tensor, item: Tensor) -> None:
        """Replace what is in `slot` by `item`. Both have shape (1,)."""


class Objective(Protocol):
    """Values are float64 and items int64, on `device`."""

    @property
    def items(self) -> int: ...

    @property
    def functions(self) -> int: ...

    @property
    def device(self) -> torch.device: ...

    def values(self, sets: Tensor) -> Tensor:
        """f_i(S) for each set. Shapes: (B, k) -> (B, m)."""

    def gains(self, chosen: Tensor, functions: slice = slice(None)) -> Tensor:
        """f_i(S + j) - f_i(S) for every item and some functions. Shapes: (k,) -> (n, c)."""

    def extension(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The multilinear extensions and their gradients. Shapes: (B, n) -> (B, m), (B, m, n)."""

    def restrict(self, items: Tensor, given: Tensor | None = None) -> "Objective":
        """S -> f(items[S] + given): the same functions on fewer items, with some already taken."""

    def select(self, chosen: Tensor) -> Selection:
        """Start from `chosen`, which may hold EMPTY. Memory grows as k x n x m: restrict first."""


def nothing(objective: Objective) -> Tensor:
    """The empty set."""
    return torch.empty(0, dtype=torch.int64, device=objective.device)


def indicator(items: Tensor, size: int) -> Tensor:
    """A set as a mask. Shapes: (k,) -> (size,)."""
    return torch.zeros(size, dtype=torch.bool, device=items.device).index_fill_(0, items, True)
