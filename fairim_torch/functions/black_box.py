"""A user's own functions, known only by their values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.errors import FairimError, listed
from fairim_torch.functions.interface import EMPTY, SwapTables, first
from fairim_torch.functions.sampled import sampled_extension

# A gradient costs n calls for each set drawn, and the local search makes up for its noise.
DRAWS = 4
# Searches come back to the same sets. This many take a few tens of megabytes.
REMEMBERED = 2**15
# A fall smaller than this share of the value is rounding, as in a sum of float32.
ROUNDING = 1e-5


class CheckedFunction:
    """Calls `function` with a sorted list of items, and checks all that it returns."""

    def __init__(self, function: Callable[[list[int]], Any]) -> None:
        self.function, self.width = function, 0
        self._remembered = lru_cache(REMEMBERED)(self._call)
        self.width = len(self(()))

    def __call__(self, items: Iterable[int]) -> NDArray:
        return self._remembered(tuple(sorted(set(items) - {EMPTY})))

    def added(self, items: list[int], more: list[int]) -> NDArray:
        """f(items + j) for each j of `more`. Shape: (len(more), m)."""
        before = self(items)
        after = np.array([self([*items, item]) for item in more]).reshape(-1, self.width)
        for place, function in np.argwhere(after < before * (1 - ROUNDING))[:1]:
            raise FairimError(
                f"Function {function} fell from {before[function]:g} to {after[place, function]:g} "
                f"when item {more[place]} was added to [{listed(sorted(items))}]. It must be "
                "monotone. If it is a simulation, use the same random draws in every call."
            )
        return np.maximum(after, before)

    def _call(self, items: tuple[int, ...]) -> NDArray:
        given = self.function(list(items))
        try:
            values = np.array(
                given.tolist() if isinstance(given, Tensor) else given, float, ndmin=1
            )
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim > 1 or len(values) == 0 or not (np.isfinite(values) & (values >= 0)).all():
            raise FairimError(
                f"The function returned {given!r} for the items [{listed(items)}]. It must return "
                "a number or a flat list of numbers, all finite and none negative."
            )
        if self.width and len(values) != self.width:
            raise FairimError(
                f"The function returned {len(values)} values for the items [{listed(items)}], but "
                f"{self.width} for no items. It must always return as many."
            )
        return values


@dataclass(frozen=True, eq=False)
class BlackBox:
    """S -> function(names[S] + given)[which]. All of it runs on the CPU."""

    function: CheckedFunction
    names: Tensor
    generator: torch.Generator
    given: tuple[int, ...] = ()
    which: Tensor | None = None

    @property
    def items(self) -> int:
        return len(self.names)

    @property
    def count(self) -> int:
        return len(self._columns)

    @property
    def device(self) -> torch.device:
        return self.names.device

    def values(self, chosen: Tensor) -> Tensor:
        return torch.from_numpy(self.function(self._whole(chosen)))[self._columns]

    def added(self, chosen: Tensor) -> Tensor:
        """f(S + j) for every item. Shape: (n, m)."""
        added = self.function.added(self._whole(chosen), self.names.tolist())
        return torch.from_numpy(added)[:, self._columns]

    def gains(self, chosen: Tensor) -> Tensor:
        return self.added(chosen) - self.values(chosen)

    def only(self, which: Tensor) -> "BlackBox":
        return replace(self, which=self._columns[which])

    def extension(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return sampled_extension(self._differences, x, DRAWS, self.generator)

    def restrict(self, items: Tensor, given: Tensor) -> "BlackBox":
        names = self.names[items].masked_fill(items == EMPTY, EMPTY)
        return replace(self, names=names, given=tuple(self._whole(given)))

    def on_host(self) -> "BlackBox":
        return self

    def select(self, chosen: Tensor, swaps: bool = True) -> "BlackBoxSelection":
        return BlackBoxSelection(self, chosen.numpy().copy())

    @property
    def _columns(self) -> Tensor:
        return first(self.function.width) if self.which is None else self.which

    def _whole(self, chosen: Tensor) -> list[int]:
        return [*self.given, *self.names[chosen[chosen != EMPTY]].tolist()]

    def _differences(self, chosen: Tensor) -> tuple[Tensor, Tensor]:
        differences = self.gains(chosen)
        for item in chosen:
            others = self._whole(chosen[chosen != item])
            loss = self.function.added(others, [int(self.names[item])])[0] - self.function(others)
            differences[item] = torch.from_numpy(loss)[self._columns]
        return self.values(chosen), differences


@dataclass(eq=False)
class BlackBoxSelection:
    box: BlackBox
    chosen: NDArray

    def put(self, slot: int, item: int) -> None:
        self.chosen[slot] = item

    def gains(self) -> tuple[NDArray, NDArray]:
        chosen = torch.from_numpy(self.chosen)
        return self.box.values(chosen).numpy(), self.box.gains(chosen).T.contiguous().numpy()

    def swaps(self) -> SwapTables:
        chosen = torch.from_numpy(self.chosen)
        others = chosen.repeat(len(chosen), 1).fill_diagonal_(EMPTY)
        after = torch.stack([self.box.added(each) for each in others]).permute(2, 0, 1)
        values, (m, k, n) = self.box.values(chosen), after.shape
        change = (after - values[:, None, None]).contiguous().numpy()
        return SwapTables(values.numpy(), np.zeros((m, n)), np.zeros((m, k)), change)
