"""The compiled loops of the paper's oracles. A key names a live-edge graph and a set S ~ x.

`arcs` is (crow_indices, targets, low, high) by source: `low` is empty unless a node keeps one
in-arc at most, and `high` is empty if every arc is live. `point` is (people, their chances to be
in S).
"""

import numpy as np
from numpy.typing import NDArray

from fairim_torch.diffusion.coins import COIN_BITS
from fairim_torch.sparse.compiled import inlined, kernel
from fairim_torch.sparse.splitmix import FIRST, SECOND, STEP

ARC_COINS, SEED_COINS, RANKS = range(3)
NOBODY = -1


@kernel
def _word(key: np.uint64, counter: int) -> np.uint64:
    word = key + np.uint64(counter + 1) * np.uint64(STEP)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(FIRST)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(SECOND)
    return word ^ (word >> np.uint64(31))


@kernel
def _uniform(key: np.uint64, counter: int) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(_word(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def _is_live(targets: NDArray, low: NDArray, high: NDArray, key: np.uint64, arc: int) -> bool:
    if len(high) == 0:
        return True
    coin = np.int64(_word(key, targets[arc] if len(low) else arc) >> np.uint64(64 - COIN_BITS))
    return coin < high[arc] and (len(low) == 0 or coin >= low[arc])


@kernel
def _seeds(point: tuple, key: np.uint64, seeds: NDArray) -> int:
    people, chances = point
    count = 0
    for place in range(len(people)):
        seeds[count] = people[place]
        count += _uniform(key, place) < chances[place]
    return count


@kernel
def _spread(
    arcs: tuple,
    key: np.uint64,
    steps: int,
    seeds: NDArray,
    left_out: int,
    queue: NDArray,
    seen: NDArray,
) -> NDArray:
    """Everyone whom `seeds`, less `left_out`, reach. `seen` is all false before and after."""
    crow_indices, targets, low, high = arcs
    done = count = 0
    for seed in seeds:
        if seed != left_out and not seen[seed]:
            seen[seed], queue[count] = True, seed
            count += 1
    for _ in range(steps):
        first, done = done, count
        if first == done:
            break
        for place in range(first, done):
            for arc in range(crow_indices[queue[place]], crow_indices[queue[place] + 1]):
                if _is_live(targets, low, high, key, arc) and not seen[targets[arc]]:
                    seen[targets[arc]], queue[count] = True, targets[arc]
                    count += 1
    for place in range(count):
        seen[queue[place]] = False
    return queue[:count]


@kernel
def stratum_counts(
    arcs: tuple,
    steps: int,
    point: tuple,
    stratum_of: NDArray,
    item: int,
    key: np.uint64,
    draws: int,
) -> NDArray:
    """The mean of f(S) in each stratum or, given an `item`, of f(S + item) - f(S - item)."""
    n = len(stratum_of)
    seeds, queue, seen = np.empty(n + 1, np.int64), np.empty(n, np.int64), np.zeros(n, np.bool_)
    counts = np.zeros(stratum_of.max() + 1)
    for draw in range(draws):
        own = _word(key, draw)
        world, count = _word(own, ARC_COINS), _seeds(point, _word(own, SEED_COINS), seeds)
        if item != NOBODY:
            for person in _spread(arcs, world, steps, seeds[:count], item, queue, seen):
                counts[stratum_of[person]] -= 1
            seeds[count] = item
            count += 1
        for person in _spread(arcs, world, steps, seeds[:count], np.int64(NOBODY), queue, seen):
            counts[stratum_of[person]] += 1
    return counts / draws


@kernel
def _live_graph(arcs: tuple, key: np.uint64) -> tuple:
    crow_indices, targets, low, high = arcs
    ends, kept, count = np.zeros_like(crow_indices), np.empty_like(targets), 0
    for source in range(len(crow_indices) - 1):
        for arc in range(crow_indices[source], crow_indices[source + 1]):
            kept[count] = targets[arc]
            count += _is_live(targets, low, high, key, arc)
        ends[source + 1] = count
    return ends, kept[:count], low[:0], high[:0]


@kernel
def cohen_sizes(
    crow_indices: NDArray,
    targets: NDArray,
    counted: NDArray,
    steps: int,
    tries: int,
    key: np.uint64,
) -> NDArray:
    """An unbiased estimate of how many `counted` nodes each node reaches within `steps` arcs.

    Cohen (1997): give each counted node an exponential rank. The least of r ranks has rate r, so
    (tries - 1) / (the sum of `tries` such minima) has mean r. A node with no arc is exact.
    """
    sizes = counted.astype(np.float64)
    sources = np.flatnonzero(crow_indices[1:] > crow_indices[:-1])
    least, ranked = np.empty((len(counted), tries)), np.zeros(len(counted), np.bool_)
    ranked[sources] = True
    ranked[targets] = True
    # Uniform ranks sort as exponential ones do, so only the minima need a logarithm.
    for node in np.flatnonzero(ranked):
        for each in range(tries):
            least[node, each] = _uniform(key, node * tries + each) if counted[node] else 1.0
    # A round reads only the last round's minima, so that it goes exactly one arc further.
    lower = np.empty((len(sources), tries))
    for _ in range(steps):
        changed = False
        for place, source in enumerate(sources):
            for each in range(tries):
                lower[place, each] = least[source, each]
            for arc in range(crow_indices[source], crow_indices[source + 1]):
                for each in range(tries):
                    lower[place, each] = min(lower[place, each], least[targets[arc], each])
        for place, source in enumerate(sources):
            for each in range(tries):
                changed |= lower[place, each] < least[source, each]
                least[source, each] = lower[place, each]
        if not changed:
            break
    for source in sources:
        survival = 1.0
        for each in range(tries):
            survival *= 1 - least[source, each]
        sizes[source] = (tries - 1) / -np.log(survival) if survival > 0 else 0.0
    return sizes


@kernel
def group_differences(
    arcs: tuple, steps: int, point: tuple, group: NDArray, tries: int, key: np.uint64, draws: int
) -> NDArray:
    """The mean of f(S + j) - f(S - j) for every person j, where f counts members of `group`."""
    n = len(group)
    seeds, queue, seen = np.empty(n + 1, np.int64), np.empty(n, np.int64), np.zeros(n, np.bool_)
    total = np.zeros(n)
    for draw in range(draws):
        own = _word(key, draw)
        live = _live_graph(arcs, _word(own, ARC_COINS))
        chosen = seeds[: _seeds(point, _word(own, SEED_COINS), seeds)]
        missed, reached = group.copy(), 0
        for person in _spread(live, own, steps, chosen, np.int64(NOBODY), queue, seen):
            reached += group[person]
            missed[person] = False
        gains = cohen_sizes(live[0], live[1], missed, steps, tries, _word(own, RANKS))
        for seed in chosen:
            gains[seed] = reached
            for person in _spread(live, own, steps, chosen, seed, queue, seen):
                gains[seed] -= group[person]
        total += gains
    return total / draws
