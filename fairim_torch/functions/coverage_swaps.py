"""The swap tables of a coverage, kept up to date by visiting only what a swap touches."""

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, SwapTables
from fairim_torch.sparse.compiled import borrowing, inlined, prefetch, unsigned
from fairim_torch.sparse.compiled_kernels import sparse_profile
from fairim_torch.sparse.csr import CSR

# `cover` has a line for each element: how many chosen items cover it, and the sum of their slots.
_COUNT, _SLOTS = range(2)
# An item's elements lie far apart in memory, so each is asked for this many steps ahead.
_AHEAD = np.uint64(8)


class CoverageSelection:
    """The `Selection` of a `Coverage`. `columns` is the transpose of `elements`."""

    def __init__(
        self,
        elements: CSR,
        columns: CSR,
        weights: Tensor,
        kinds: Tensor,
        profile: Tensor,
        base: Tensor,
        chosen: Tensor,
        swaps: bool,
    ) -> None:
        m, k, n = profile.shape[1], len(chosen) * swaps, elements.width
        self.chosen = chosen.numpy().copy()
        self._tables = SwapTables(
            base.numpy().copy(), np.zeros((m, n)), np.zeros((m, k)), np.zeros((m, k, n))
        )
        weighting = weights.numpy(), kinds.numpy(), *sparse_profile(profile)
        self._state = (
            self.chosen,
            np.zeros((len(elements), 2), np.int32),
            *unsigned(columns),
            *unsigned(elements),
            *weighting,
            *self._tables,
        )
        _fill(*self._state)

    def put(self, slot: int, item: int) -> None:
        _put(slot, item, *self._state)

    def gains(self) -> tuple[NDArray, NDArray]:
        return self._tables.values, self._tables.gains

    def swaps(self) -> SwapTables:
        return self._tables


@inlined
def _update(element: int, slot: int, covered: int, sole: int, arrays: tuple) -> None:
    """`element` starts (1) or stops (-1) being `covered`, and having `slot` as its `sole` cover."""
    crow_indices, col_indices, weights, kinds, starts, functions, factors = arrays[:7]
    values, gains, loss, regained = arrays[7:]
    for part in range(starts[kinds[element]], starts[kinds[element] + 1]):
        function, share = functions[part], weights[element] * factors[part]
        if covered:
            values[function] += covered * share
            for entry in range(crow_indices[element], crow_indices[element + 1]):
                gains[function, col_indices[entry]] -= covered * share
        if sole and loss.shape[1]:
            loss[function, slot] += sole * share
            for entry in range(crow_indices[element], crow_indices[element + 1]):
                regained[function, slot, col_indices[entry]] += sole * share


@borrowing
def _fill(
    chosen: NDArray, cover: NDArray, starts: NDArray, covered: NDArray, *arrays: NDArray
) -> None:
    for slot, item in enumerate(chosen):
        if item != EMPTY:
            for element in covered[starts[item] : starts[item + 1]]:
                cover[element, _COUNT] += 1
                cover[element, _SLOTS] += slot
    crow_indices, col_indices, weights, kinds, first_part, functions, factors, values, gains = (
        arrays[:9]
    )
    for element in range(len(cover)):
        for part in range(first_part[kinds[element]], first_part[kinds[element] + 1]):
            function, share = functions[part], weights[element] * factors[part]
            if cover[element, _COUNT] > 0:
                values[function] += share
                continue
            for entry in range(crow_indices[element], crow_indices[element + 1]):
                gains[function, col_indices[entry]] += share
        if cover[element, _COUNT] == 1:
            _update(element, np.uint32(cover[element, _SLOTS]), 0, 1, arrays)


@borrowing
def _put(
    slot: int,
    new: int,
    chosen: NDArray,
    cover: NDArray,
    starts: NDArray,
    covered: NDArray,
    *arrays: NDArray,
) -> None:
    crow_indices, col_indices, weights, kinds = arrays[:4]
    old, chosen[slot] = chosen[slot], new
    for entering in range(1 if old == EMPTY else 0, 2):
        item, sign, leaving = new if entering else old, 2 * entering - 1, 1 - entering
        last = starts[item + 1] - np.uint64(1)
        for place in range(starts[item], starts[item + 1]):
            element, far = covered[place], covered[min(place + _AHEAD + _AHEAD, last)]
            prefetch(cover, 2 * far)
            prefetch(crow_indices, far)
            prefetch(weights, far)
            prefetch(kinds, far)
            prefetch(col_indices, crow_indices[covered[min(place + _AHEAD, last)]])
            others, slots = (
                cover[element, _COUNT] - leaving,
                cover[element, _SLOTS] - leaving * slot,
            )
            if others <= 1:
                alone = others == 0
                sole = np.uint32(slot if alone else slots)
                _update(element, sole, sign * alone, sign if alone else -sign, arrays)
            cover[element, _COUNT] = others + entering
            cover[element, _SLOTS] = slots + entering * slot
