"""The swap tables of a coverage, kept up to date by visiting only the rows that a swap touches."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.functions.coverage import Coverage, alone
from fairim_torch.functions.interface import EMPTY
from fairim_torch.functions.wandering import BARRED, STAYS_IN, STAYS_OUT, Leaning, wander
from fairim_torch.sparse.compiled import borrowing, inlined, kernel, unsigned
from fairim_torch.sparse.rows import Rows


def sparse_profile(profile: Tensor) -> tuple[NDArray, NDArray, NDArray]:
    """Each kind's non-zero columns and their factors, in CSR form."""
    dense = profile.numpy()
    kinds, columns = np.nonzero(dense)
    starts = np.searchsorted(kinds, np.arange(len(dense) + 1))
    return starts, columns.astype(np.uint32), dense[kinds, columns]


class FusedSelection:
    def __init__(self, coverage: Coverage, chosen: Tensor) -> None:
        profile, rows = coverage.profile, coverage.rows
        # Tables are kept by kind of row where those are fewer, so that a row updates only one.
        by_kind = len(profile) < coverage.functions
        identity = torch.eye(min(profile.shape), dtype=torch.float64, device="cpu")
        tabled, self._mix = (identity, profile) if by_kind else (profile, identity)
        k, m, n = len(chosen), tabled.shape[1], coverage.items
        self.across, self._base = coverage.across, coverage.base
        self.chosen = chosen.clone(memory_format=torch.contiguous_format)
        cores = coverage.cores or Rows(rows.offsets[:1], rows.members[:0], n)
        self._links = unsigned(coverage.columns), unsigned(coverage.core_columns)
        self._cover = np.zeros((len(rows) + len(cores) + 1, 3), np.int32)
        _count(self.chosen.numpy(), self._links, self._cover, len(rows))
        counts = self._cover[: len(rows), 0] + self._cover[:, 0][self._cover[: len(rows), 2]]
        missed = coverage.weights * torch.from_numpy(counts == 0)
        by_kinds = np.bincount(
            coverage.kinds.numpy(), (coverage.weights - missed).numpy(), len(profile)
        )
        self._values = by_kinds @ tabled.numpy()
        self._gains = coverage.loads(missed, tabled).T.contiguous().numpy()
        self._tables = self._values, self._gains, np.zeros((m, k)), np.zeros((m, k, n))
        self._mixing = coverage.base.numpy(), *sparse_profile(self._mix)
        weighing = coverage.weights.numpy(), coverage.kinds.numpy(), *sparse_profile(tabled)
        self._books = (*unsigned(rows), *unsigned(cores), *weighing, *self._tables)
        _book_sole_seeds(self._cover, self._books)

    def values(self) -> Tensor:
        return self.across(self._base + torch.from_numpy(self._values) @ self._mix)

    def gains(self) -> Tensor:
        return self.across(self._mix.T @ torch.from_numpy(self._gains)).T

    def swapped(self) -> Tensor:
        table = self._new_table()
        _swapped(self._tables, self._mixing, table)
        return self.across(torch.from_numpy(table)).permute(1, 2, 0)

    def wander(self, leaning: Leaning, steps: range) -> tuple[Tensor, Tensor]:
        """`wandering.wander`, compiled. Ranks must sum every step's table, so they use that one."""
        if self.across is not alone:
            return wander(self, leaning, steps)
        table = self._new_table()
        m, k, _ = table.shape
        sets, values = np.empty((2 * len(steps), k), np.int64), np.empty((2 * len(steps), m))
        _wander(
            (self.chosen.numpy(), self._links, self._cover, self._books, self._mixing, table),
            torch.stack([leaning.targets, leaning.weights, leaning.bonus]).numpy(),
            np.array([leaning.up, leaning.down, leaning.least, leaning.most], float),
            leaning.factors.numpy(),
            leaning.free_from.numpy(),
            steps.start,
            sets,
            values,
        )
        return torch.from_numpy(sets), torch.from_numpy(values)

    def _new_table(self) -> NDArray:
        return np.empty((len(self._base), *self._tables[-1].shape[1:]))

    def put(self, slot: Tensor, item: Tensor) -> None:
        _put(int(slot), int(item), self.chosen.numpy(), self._links, self._cover, self._books)


# `cover` has a line for each row, then for each core, then a blank one. A line holds how many
# chosen items are in it and the sum of their slots; a row's also holds the line of its core.
_COUNT, _SLOTS, _CORE = range(3)


@kernel
def _count(chosen: NDArray, links: tuple, cover: NDArray, rows: int) -> None:
    (offsets, owners), (core_offsets, cores) = links
    items = len(core_offsets) - 1
    cover[:, _CORE] = len(cover) - 1
    for core in range(len(offsets) - 1 - items):
        for place in range(offsets[items + core], offsets[items + core + 1]):
            cover[owners[place], _CORE] = rows + core
    for slot, item in enumerate(chosen):
        if item != EMPTY:
            for row in owners[offsets[item] : offsets[item + 1]]:
                cover[row, _COUNT] += 1
                cover[row, _SLOTS] += slot
            for core in cores[core_offsets[item] : core_offsets[item + 1]]:
                cover[rows + core, _COUNT] += 1
                cover[rows + core, _SLOTS] += slot


@inlined
def _book(row: int, slot: int, sign: int, alone: bool, books: tuple) -> None:
    """The seed in `slot` becomes (sign 1) or stops being (-1) the only one to hit `row`.

    If `alone`, the row is otherwise not hit at all; if not, it is otherwise hit twice.
    """
    offsets, members, core_offsets, core_members, weights, kinds = books[:6]
    starts, functions, factors, values, gains, loss, regained = books[6:]
    items = np.uint32(gains.shape[1])
    for part in range(starts[kinds[row]], starts[kinds[row] + 1]):
        function, share = functions[part], sign * weights[row] * factors[part]
        covered = share * alone
        values[function] += covered
        loss[function, slot] += share
        for entry in range(offsets[row], offsets[row + 1]):
            item = members[entry]
            if item < items:
                gains[function, item] -= covered
                regained[function, slot, item] += share
                continue
            for inner in range(core_offsets[item - items], core_offsets[item - items + 1]):
                gains[function, core_members[inner]] -= covered
                regained[function, slot, core_members[inner]] += share


@borrowing
def _book_sole_seeds(cover: NDArray, books: tuple) -> None:
    for row in range(len(books[0]) - 1):
        core = cover[row, _CORE]
        if cover[row, _COUNT] + cover[core, _COUNT] == 1:
            _book(row, np.uint32(cover[row, _SLOTS] + cover[core, _SLOTS]), 1, False, books)


@inlined
def _pass(row: int, slot: int, sign: int, cover: NDArray, books: tuple) -> None:
    """The seed in `slot` enters (sign 1) or leaves (-1) `row`; `cover` is without it."""
    core = np.uint32(cover[row, _CORE])
    others = cover[row, _COUNT] + cover[core, _COUNT]
    if others <= 1:
        sole = slot if others == 0 else cover[row, _SLOTS] + cover[core, _SLOTS]
        _book(row, np.uint32(sole), sign if others == 0 else -sign, others == 0, books)


@borrowing
def _put(slot: int, new: int, chosen: NDArray, links: tuple, cover: NDArray, books: tuple) -> None:
    (offsets, owners), (core_offsets, cores) = links
    rows, items = len(books[0]) - 1, len(core_offsets) - 1
    old, chosen[slot] = chosen[slot], new
    for entering in range(1 if old == EMPTY else 0, 2):
        item, sign, leaving = new if entering else old, 2 * entering - 1, 1 - entering
        for place in range(offsets[item], offsets[item + 1]):
            row = owners[place]
            cover[row, _COUNT] -= leaving
            cover[row, _SLOTS] -= leaving * slot
            _pass(row, slot, sign, cover, books)
            cover[row, _COUNT] += entering
            cover[row, _SLOTS] += entering * slot
        for place in range(core_offsets[item], core_offsets[item + 1]):
            line, column = rows + cores[place], items + cores[place]
            cover[line, _COUNT] -= leaving
            cover[line, _SLOTS] -= leaving * slot
            # A core that two other seeds hit changes nothing, and nearly all are such.
            if cover[line, _COUNT] <= 1:
                for inner in range(offsets[column], offsets[column + 1]):
                    _pass(owners[inner], slot, sign, cover, books)
            cover[line, _COUNT] += entering
            cover[line, _SLOTS] += entering * slot


@borrowing
def _swapped(tables: tuple, mixing: tuple, table: NDArray) -> None:
    values, gains, loss, regained = tables
    base, starts, functions, factors = mixing
    kept, k, n = regained.shape
    for slot in range(k):
        for function in range(len(base)):
            line, level = table[function, slot], base[function]
            for item in range(n):
                line[item] = level
        for own in range(kept):
            without, gained, kept_up = (
                values[own] - loss[own, slot],
                gains[own],
                regained[own, slot],
            )
            for part in range(starts[own], starts[own + 1]):
                line, factor = table[functions[part], slot], factors[part]
                for item in range(n):
                    line[item] += factor * (without + gained[item] + kept_up[item])


@borrowing
def _rate(table: NDArray, slot: int, vectors: NDArray, factors: NDArray, ratings: NDArray) -> None:
    """The least ratio, the sum of capped ratios and the merit of each swap out of `slot`."""
    least, total, merit = ratings[0], ratings[1], ratings[2]
    for item in range(len(least)):
        least[item], total[item], merit[item] = np.inf, 0.0, 0.0
    for function in range(len(table)):
        line, target, bonus = table[function, slot], vectors[0, function], vectors[2, function]
        if target > 0:
            scale, weight = 1 / target, vectors[1, function] * factors[function]
            for item in range(len(line)):
                ratio, lowest = line[item] * scale, least[item]
                least[item] = ratio if ratio < lowest else lowest
            for item in range(len(line)):
                capped = line[item] if line[item] < target else target
                total[item] += capped * scale
                merit[item] += capped * weight
        elif bonus != 0:
            for item in range(len(line)):
                merit[item] += bonus * line[item]


@kernel
def _wander(
    state: tuple,
    vectors: NDArray,
    moves: NDArray,
    factors: NDArray,
    free_from: NDArray,
    first: int,
    sets: NDArray,
    values: NDArray,
) -> None:
    chosen, links, cover, books, mixing, table = state
    targets = vectors[0]
    m, k, n = table.shape
    ratings, offsets = np.empty((3, n)), np.empty((3, n))
    records, places = np.empty(3), np.zeros((3, 2), np.int64)
    for turn in range(len(sets) // 2):
        step = first + turn
        _swapped(books[9:], mixing, table)
        for item in range(n):
            offsets[0, item] = offsets[1, item] = 0.0
            offsets[2, item] = BARRED * (free_from[item] > step)
        for which in range(3):
            records[which] = -np.inf
            for item in chosen:
                offsets[which, item] = -np.inf
        for slot in range(k):
            _rate(table, slot, vectors, factors, ratings)
            for which in range(3):
                stuck = BARRED * (which == 2 and free_from[chosen[slot]] > step)
                record = records[which]
                for item in range(n):
                    score = ratings[which, item] + offsets[which, item] + stuck
                    if score > record:
                        record, places[which, 0], places[which, 1] = score, slot, item
                records[which] = record
        for which in range(2):
            row, slot, item = 2 * turn + which, places[which, 0], places[which, 1]
            for own in range(k):
                sets[row, own] = item if own == slot else chosen[own]
            for function in range(m):
                values[row, function] = table[function, slot, item]
        slot, item = places[2, 0], places[2, 1]
        free_from[chosen[slot]] = step + STAYS_OUT[step % len(STAYS_OUT)]
        free_from[item] = step + 1 + STAYS_IN[step % len(STAYS_IN)]
        _put(slot, item, chosen, links, cover, books)
        mean = 0.0
        for function in range(m):
            factors[function] *= (
                moves[0] if table[function, slot, item] < targets[function] else moves[1]
            )
            mean += factors[function] / m
        for function in range(m):
            factors[function] = min(max(factors[function] / mean, moves[2]), moves[3])
