"""Finding a node's live in-arcs without tossing a coin for each.

Throw Poisson(d * rate) darts at d arcs, with rate = -log(1 - p): each arc is hit with chance p,
independently of the others. The count comes from a table of integer thresholds and each landing
place from one multiplication, so every device finds the same arcs. Tables exist for a grid of
means only; a node takes the next one up, and its darts may land past its last arc.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel

# Table 0 means a coin for each arc, and table 1 exactly one dart.
EACH_ARC, ONE_DART = 0, 1
TABLE_BITS = 48
# Eight tables to a doubling of the mean waste 4% of the darts on average.
TABLES_PER_DOUBLING = 8
SMALLEST_MEAN = 2.0**-3
# Above this chance an arc would take more darts than it takes coins.
LARGEST_DART_CHANCE = 0.6
# The fused engine reads this many thresholds before it looks at any.
READ_AHEAD = 4
# Keeps a landing place within an int64; only chances under 1e-18 notice.
WIDEST_SPAN = 2.0**62


@dataclass(frozen=True, eq=False)
class Darts:
    """Node v uses table `table[v]`, and its darts land uniformly on [0, span[v]).

    Table t throws `fewest[t]` darts, plus one for each of its `cuts` (from `starts[t]` on) at or
    below `t << TABLE_BITS | coin`.
    """

    table: Tensor
    span: Tensor
    starts: Tensor
    fewest: Tensor
    cuts: Tensor
    # Coin ranges of the in-arcs, if any node uses EACH_ARC.
    low: Tensor | None
    high: Tensor | None


def prepare_darts(cascade: LiveEdgeModel) -> Darts:
    """The logarithms are taken once, on the host, so that no device rounds them its own way."""
    chance = cascade.shared.cpu().numpy()
    degree = cascade.incoming.lengths.cpu().numpy()
    most = min(int(degree.max()), len(degree))
    by_degree = np.zeros(most + 1)
    by_degree[np.minimum(degree, most)] = chance
    if most < len(degree) and np.array_equal(by_degree[degree], chance):
        # The usual models give one chance to each degree, and there are few degrees.
        table, span, means = _rules(np.arange(most + 1), by_degree, cascade.exclusive)
        table, span = table[degree], span[degree]
    else:
        table, span, means = _rules(degree, chance, cascade.exclusive)
    each_arc = table == EACH_ARC
    low, high = cascade.coin_ranges() if each_arc.any() else (None, None)
    arrays = (table, span, *_tables(tuple(means)))
    table_of, span_of, starts, fewest, cuts = (
        torch.from_numpy(a).to(cascade.device) for a in arrays
    )
    return Darts(table_of, span_of, starts, fewest, cuts, low, high)


def _rules(degree: NDArray, chance: NDArray, exclusive: bool) -> tuple[NDArray, NDArray, NDArray]:
    """The table and the span for each (degree, chance), and the means of the tables."""
    single = (degree <= 1) | (chance == 0) | exclusive
    each_arc = np.isnan(chance) | (~single & (chance > LARGEST_DART_CHANCE))
    thrown = ~(single | each_arc)
    rate = -np.log1p(-np.where(thrown, chance, 0.5))
    mean = np.maximum(rate * degree * thrown, SMALLEST_MEAN)
    grade = np.ceil(np.log2(mean / SMALLEST_MEAN) * TABLES_PER_DOUBLING).astype(np.int32)
    means = SMALLEST_MEAN * 2 ** (np.arange(grade.max() + 1) / TABLES_PER_DOUBLING)
    with np.errstate(divide="ignore", over="ignore"):
        span = np.minimum(np.where(thrown, means[grade] / rate, 1 / chance), WIDEST_SPAN)
    table = np.where(thrown, grade + 2, np.where(each_arc, EACH_ARC, ONE_DART))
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
