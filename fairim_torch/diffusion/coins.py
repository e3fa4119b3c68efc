"""The one rule by which every engine decides which arcs are live.

A world is a key, and node v's word in it is `draw(world, v)`. What follows is `Arcs.table[v]`:

- EACH_ARC: the arc at place i of v's list is live if `coin(word, i) < high[arc]`. Where a node
  keeps one in-arc at most, its arcs share the coin `coin(word of their target, 0)`, and the live
  one has `low[arc] <= coin < high[arc]`.
- Otherwise v's d arcs share a chance p, and the dead ones are never visited (Poissonisation).
  Let Poisson(-d log(1 - p)) arrivals fall on them: each is hit with chance p, independently of the
  others. Arrival i lands at place `floor((draw(word, i) >> 11) * 2^-53 * span[v])`. Tables of
  counts exist for a grid of means only; a node takes the next one up, so some land past its arcs.

Only integers and one exact product are involved, so every device finds the same arcs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.sparse.csr import CSR

# A coin is the top 30 bits of a word, so that a threshold of 1 still fits an int32.
COIN_BITS = 30
# Sub-streams of a world. Person v attends if `coin(draw(world, ATTENDANCE_COINS), v)` is low.
ROOT_COIN, ATTENDANCE_COINS = -2, -3
# Table 0 means a coin for each arc, and table 1 exactly one arrival.
EACH_ARC, ONE_ARRIVAL = 0, 1
TABLE_BITS = 48
# Eight tables to a doubling of the mean waste 4% of the arrivals on average.
TABLES_PER_DOUBLING = 8
SMALLEST_MEAN = 2.0**-3
# Above this chance an arc would take more arrivals than it takes coins.
LARGEST_ARRIVAL_CHANCE = 0.6
# The fused engine reads this many thresholds before it looks at any.
READ_AHEAD = 4
# Keeps a landing place within an int64; only chances under 1e-18 notice.
WIDEST_SPAN = 2.0**62


def thresholds(chances: Tensor) -> Tensor:
    return (chances * 2**COIN_BITS).round_().int()


@dataclass(frozen=True, eq=False)
class Arcs:
    """Each node's arcs in one direction, and how to toss them.

    Table t gives `fewest[t]` arrivals, plus one for each of its `cuts` (from `starts[t]` on) at or
    below `t << TABLE_BITS | the word's top TABLE_BITS`.
    """

    neighbours: CSR
    table: Tensor
    span: Tensor
    starts: Tensor
    fewest: Tensor
    cuts: Tensor
    # `high` exists if any node uses EACH_ARC, and `low` if nodes also keep one in-arc at most.
    low: Tensor | None
    high: Tensor | None


def arcs_with_coins(
    neighbours: CSR,
    shared: Tensor,
    exclusive: bool,
    coin_ranges: Callable[[], tuple[Tensor | None, Tensor]],
) -> Arcs:
    """`shared` is the chance of all of a node's arcs, or NaN where each has its `coin_ranges`.

    The logarithms are taken once, on the host, so that no device rounds them its own way.
    """
    chance, degree = shared.numpy(), neighbours.lengths.numpy()
    most = min(int(degree.max()), len(degree))
    by_degree = np.zeros(most + 1)
    by_degree[np.minimum(degree, most)] = chance
    if most < len(degree) and np.array_equal(by_degree[degree], chance, equal_nan=True):
        # The usual models give one chance to each degree, and there are few degrees.
        table, span, means = _rules(np.arange(most + 1), by_degree, exclusive)
        table, span = table[degree], span[degree]
    else:
        table, span, means = _rules(degree, chance, exclusive)
    low, high = coin_ranges() if (table == EACH_ARC).any() else (None, None)
    arrays = map(torch.from_numpy, (table, span, *_tables(tuple(means))))
    table_of, span_of, starts, fewest, cuts = arrays
    return Arcs(neighbours, table_of, span_of, starts, fewest, cuts, low, high)


def _rules(degree: NDArray, chance: NDArray, exclusive: bool) -> tuple[NDArray, NDArray, NDArray]:
    """The table and the span for each (degree, chance), and the means of the tables."""
    single = (degree <= 1) | (chance == 0) | exclusive
    each_arc = np.isnan(chance) | (~single & (chance > LARGEST_ARRIVAL_CHANCE))
    thrown = ~(single | each_arc)
    rate = -np.log1p(-np.where(thrown, chance, 0.5))
    mean = np.maximum(rate * degree * thrown, SMALLEST_MEAN)
    grade = np.ceil(np.log2(mean / SMALLEST_MEAN) * TABLES_PER_DOUBLING).astype(np.int32)
    means = SMALLEST_MEAN * 2 ** (np.arange(grade.max() + 1) / TABLES_PER_DOUBLING)
    with np.errstate(divide="ignore", over="ignore"):
        span = np.minimum(np.where(thrown, means[grade] / rate, 1 / chance), WIDEST_SPAN)
    table = np.where(thrown, grade + 2, np.where(each_arc, EACH_ARC, ONE_ARRIVAL))
    return table.astype(np.uint8), np.where(each_arc, 0, span).astype(np.float32), means


@cache
def _tables(means: tuple[float, ...]) -> tuple[NDArray, NDArray, NDArray]:
    none = np.empty(0, np.int64)
    tables = [(0, none), (1, none), *map(_poisson_cuts, means)]
    never = np.full(READ_AHEAD, 2**TABLE_BITS)
    cuts = [(t << TABLE_BITS) + np.append(own, never) for t, (_, own) in enumerate(tables)]
    starts = np.cumsum([0] + [len(own) for own in cuts[:-1]])
    return starts, np.array([fewest for fewest, _ in tables]), np.concatenate(cuts)


@cache
def _poisson_cuts(mean: float) -> tuple[int, NDArray]:
    """The smallest count worth a threshold, and the distribution function from there on."""
    reach = 8 * math.sqrt(mean) + 12
    counts = np.arange(max(0, int(mean - reach)), int(mean + reach))
    logs = np.cumsum(np.log(mean / np.maximum(counts, 1)))
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    return int(counts[0]), (cumulative / cumulative[-1] * 2**TABLE_BITS).astype(np.int64)
