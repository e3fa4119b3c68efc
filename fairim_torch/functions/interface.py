"""m monotone submodular functions of n items. A set is an int64 tensor of items.

Arguments and results are on the host and in float64, except those of `extension`.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.sparse.csr import HOST

# A slot with nobody in it; to `restrict`, an item that is worth nothing.
EMPTY = -1
# Gains are taken a few functions at a time, so that n x m never has to fit in memory.
GAINS_AT_ONCE = 2**24


class SwapTables(NamedTuple):
    """f_i(S - slot s + j) = values[i] - loss[i, s] + gains[i, j] + regained[i, s, j]."""

    values: NDArray
    gains: NDArray
    loss: NDArray
    regained: NDArray


class Selection(Protocol):
    """A set under change: k slots, each holding an item or EMPTY. It lives on the host."""

    chosen: NDArray

    def put(self, slot: int, item: int) -> None:
        """Replace what is in `slot` by `item`."""

    def gains(self) -> tuple[NDArray, NDArray]:
        """f_i(S) and f_i(S + j) - f_i(S), until the next `put`. Shapes: (m,), (m, n)."""

    def swaps(self) -> SwapTables:
        """What every swap would give, until the next `put`."""


class SetFunctions(Protocol):
    """What the optimiser sees of a problem."""

    @property
    def items(self) -> int:
        """n."""

    @property
    def count(self) -> int:
        """m."""

    def values(self, chosen: Tensor) -> Tensor:
        """f_i(S). Shape: (m,)."""

    def gains(self, chosen: Tensor) -> Tensor:
        """f_i(S + j) - f_i(S) for every item. Shape: (n, m)."""

    def only(self, which: Tensor) -> "SetFunctions":
        """Some of the functions, by their indices."""

    def restrict(self, items: Tensor, given: Tensor) -> "PooledFunctions":
        """S -> f(items[S] + given): the same functions on fewer items, with some already taken."""


class PooledFunctions(SetFunctions, Protocol):
    """Functions of items so few that tables of k x n x m fit, held whole by this process."""

    @property
    def device(self) -> torch.device: ...

    def extension(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The multilinear extensions and their gradients, on `device`.

        Shapes: (B, n) -> (B, m), (B, m, n).
        """

    def only(self, which: Tensor) -> "PooledFunctions": ...

    def on_host(self) -> "PooledFunctions":
        """For sequential work, which a device would only slow."""

    def select(self, chosen: Tensor, swaps: bool = True) -> Selection:
        """Start from `chosen`, which may hold EMPTY. Without `swaps`, only gains are kept."""


def nothing() -> Tensor:
    """The empty set."""
    return torch.empty(0, dtype=torch.int64, device=HOST)


def first(count: int) -> Tensor:
    """The items 0 to `count` - 1."""
    return torch.arange(count, device=HOST)


def indicator(items: Tensor, size: int) -> Tensor:
    """A set as a mask. Shapes: (k,) -> (size,)."""
    return torch.zeros(size, dtype=torch.bool, device=items.device).index_fill_(0, items, True)


def values_of(functions: SetFunctions, sets: Iterable[Tensor]) -> Tensor:
    """Each function on each set. Shape: (sets, m)."""
    return torch.stack([functions.values(chosen) for chosen in sets])


def gains_in_parts(functions: SetFunctions, chosen: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
    """Some functions' indices and their gains, in turn."""
    parts = first(functions.count).split(max(1, GAINS_AT_ONCE // functions.items))
    for part in parts:
        yield part, (functions if len(parts) == 1 else functions.only(part)).gains(chosen)
