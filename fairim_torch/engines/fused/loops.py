"""The fused engine's compiled loops. `matmul.py` is their twin, and gives the same numbers.

Every loop that tosses a coin is here, because they share the mixer (see `objectives.compiled`).
The loops avoid branches whose outcome is a coin: they write a candidate, then advance or not.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from fairim_torch.diffusion.coins import EACH_ARC, READ_AHEAD, TABLE_BITS
from fairim_torch.diffusion.live_edge import COIN_BITS
from fairim_torch.diffusion.plan import ATTENDANCE_COINS, ROOT_COIN
from fairim_torch.sparse import splitmix
from fairim_torch.sparse.compiled import borrowing, kernel

u64 = np.uint64
_STEP, _FIRST, _SECOND = u64(splitmix.STEP), u64(splitmix.FIRST), u64(splitmix.SECOND)
LANES = 64
FULL = -1
# A simulation asks for the arcs of the person this far down the queue.
_AHEAD = 6
_LOW_HALF, _IDLE = u64(2**32 - 1), u64(2**63)
# The rows of `work`, the scratch of one step.
_WORD, _COUNT, _OWNER, _ARC, _FRONTIER, _WORK_ROWS = range(6)
_FOUND = _OWNER
# Places in `new_scratch`.
_LISTS, _WORK, _MEMBERS = 2, 3, 4


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> tuple:
    """Start loading `array[index]` into the cache. The index may be out of range."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = context.cast(builder, arguments[1], signature.args[1], types.intp)
        address = builder.bitcast(builder.gep(start, [place]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level of the cache, as data.
        builder.call(fetch, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, index), emit


@kernel
def _scramble(word: u64) -> u64:
    word = (word ^ (word >> u64(30))) * _FIRST
    word = (word ^ (word >> u64(27))) * _SECOND
    return word ^ (word >> u64(31))


@kernel
def _draw(key: u64, counter: int) -> u64:
    return _scramble(key + (u64(counter) + u64(1)) * _STEP)


@kernel
def _coin(key: u64, counter: int) -> np.int64:
    return np.int64(_draw(key, counter) >> u64(64 - COIN_BITS))


@kernel
def _with_room(array: NDArray, used: int, needed: int) -> NDArray:
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)
    for place in range(used):
        larger[place] = array[place]
    return larger


@kernel
def roots_of(
    key: u64, cells: tuple, first_rows: NDArray, slices: int, start: int, stop: int, shared: bool
) -> tuple[NDArray, NDArray, NDArray]:
    """The root, the world's key and the cell of each row in some slices of a plan."""
    offsets, people = cells
    total = 0
    for cell in range(len(offsets) - 1):
        count = first_rows[cell + 1] - first_rows[cell]
        total += count * stop // slices - count * start // slices
    roots, keys, cell_of = (
        np.empty(total, np.uint32),
        np.empty(total, u64),
        np.empty(total, np.int32),
    )
    row = u64(0)
    for part in range(start, stop):
        for cell in range(len(offsets) - 1):
            count, size = first_rows[cell + 1] - first_rows[cell], offsets[cell + 1] - offsets[cell]
            first, in_rounds = count * part // slices, count // size * size
            turn = first % size
            for t in range(first, count * (part + 1) // slices):
                own = _draw(key, first_rows[cell] + t)
                place = turn
                if t >= in_rounds:
                    place = np.int64(_draw(own, ROOT_COIN) >> u64(2)) % size
                turn = 0 if turn + 1 == size else turn + 1
                roots[row], cell_of[row] = people[u64(offsets[cell] + place)], cell
                keys[row] = _draw(key, part) if shared else own
                row += u64(1)
    return roots, keys, cell_of


@borrowing
def _live_sources(graph: tuple, keys: NDArray, frontier: NDArray, size: int, work: NDArray) -> int:
    """The live in-arcs of `size` entries of `frontier`, each node << 32 | index into `keys`.

    Returns their count, or FULL. `work[_FOUND, i]` is then source << 32 | that index.
    A dart that misses gives an arc from the node to itself, which changes no one's reach.
    """
    records, spans, sources, starts, fewest, cuts, low, high = graph
    if len(sources) == 0:
        return 0
    if size > work.shape[1]:
        return FULL
    thrown = 0
    place: Any
    count: Any
    for place in range(u64(size)):
        entry = frontier[place]
        node = entry >> u64(32)
        word, kind = _draw(keys[entry & _LOW_HALF], node), records[node, u64(0)] & u64(255)
        coin = np.int64(kind << u64(TABLE_BITS) | word >> u64(64 - TABLE_BITS))
        first, count = starts[kind], 0
        for ahead in range(READ_AHEAD):
            count += coin >= cuts[first + u64(ahead)]
        while count >= READ_AHEAD and coin >= cuts[first + u64(count)]:
            count += 1
        count += fewest[kind]
        if kind == EACH_ARC:
            count = np.int64(records[node, u64(1)] & _LOW_HALF)
        work[_WORD, place], work[_COUNT, place] = word, thrown
        thrown += count
    if thrown >= work.shape[1]:
        return FULL
    # Each node marks its first dart; a node with none is overwritten by the next.
    for dart in range(u64(thrown)):
        work[_OWNER, dart] = 0
    for place in range(u64(size)):
        work[_OWNER, work[_COUNT, place]] = place
    place = u64(0)
    for dart in range(u64(thrown)):
        place = max(place, work[_OWNER, dart])
        entry, throw = frontier[place], dart - work[_COUNT, place]
        node = entry >> u64(32)
        arc = records[node, u64(0)] >> u64(8)
        if len(high) and records[node, u64(0)] & u64(255) == EACH_ARC:
            arc += throw
            coin = _coin(work[_WORD, place], u64(0) if len(low) else throw)
            hit = (coin < high[arc]) & (coin >= (low[arc] if len(low) else 0))
        else:
            share = np.int64(_draw(work[_WORD, place], throw) >> u64(11)) * 2.0**-53
            spot = u64(np.int64(share * spans[node, u64(3)]))
            hit = spot < records[node, u64(1)] & _LOW_HALF
            arc += spot
        work[_ARC, dart] = arc = arc * u64(hit)
        _prefetch(sources, arc)
        work[_FOUND, dart] = entry | u64(hit) << u64(63)
    for dart in range(u64(thrown)):
        entry = work[_FOUND, dart]
        change = (u64(sources[work[_ARC, dart]]) << u64(32) ^ entry) & ~_LOW_HALF
        work[_FOUND, dart] = entry ^ change & (u64(0) - (entry >> u64(63)))
    return thrown


@borrowing
def grow_rows(
    graph: tuple,
    steps: int,
    attends: NDArray,
    roots: NDArray,
    keys: NDArray,
    cores: tuple,
    scratch: tuple,
    spans: NDArray,
) -> int:
    """Who reaches each root. Row r is left in the last of `scratch`, at the range `spans[r]`.

    LANES rows grow at once, with a bit each in `seen`, so that their cache misses overlap; a lane
    takes the next root as soon as its row ends. `cores` is empty arrays, or each person's core and
    the bits of the cores that they are in: a root with core c leaves out that core's people, and
    lists the member n + c instead.

    Returns 0, or the index of the array in `scratch` that is too small; `seen` is then left dirty.
    """
    core_of, in_cores = cores
    seen, state, lists, work, members = scratch
    row_of, sizes, before = state[0], state[1], state[2]
    steps_left, lane_keys, ended = state[3], state[4], state[5]
    frontier, dense = work[_FRONTIER], len(core_of) > 0
    for lane in range(LANES):
        row_of[lane], ended[lane] = _IDLE, lane
    size = next_row = written = u64(0)
    endings = LANES
    while True:
        for ending in range(endings):
            lane = ended[u64(ending)]
            while row_of[lane] != _IDLE or next_row < len(roots):
                row = row_of[lane]
                if row != _IDLE:
                    if written + sizes[lane] >= len(members):
                        return _MEMBERS
                    spans[row, 0] = written
                    stream = _draw(lane_keys[lane], ATTENDANCE_COINS) if len(attends) else u64(0)
                    for place in range(sizes[lane]):
                        node = members[written] = lists[lane, place]
                        seen[node] &= ~(u64(1) << lane)
                        written += u64(len(attends) == 0 or _coin(stream, node) < attends[node])
                    if dense and core_of[roots[row]] >= 0:
                        members[written] = len(seen) + core_of[roots[row]]
                        written += u64(1)
                    spans[row, 1], row_of[lane] = written, _IDLE
                if next_row < len(roots):
                    root = lists[lane, 0] = roots[next_row]
                    row_of[lane], lane_keys[lane], steps_left[lane] = (
                        next_row,
                        keys[next_row],
                        steps,
                    )
                    next_row += u64(1)
                    sizes[lane] = before[lane] = not (
                        dense and _in_core(in_cores[root], core_of[root])
                    )
                    if sizes[lane] > 0 and steps > 0:
                        seen[root] |= u64(1) << lane
                        frontier[size] = u64(root) << u64(32) | lane
                        size += u64(1)
                        break
        if size == 0:
            return 0
        found = _live_sources(graph, lane_keys, frontier, np.int64(size), work)
        if found == FULL or found + LANES >= len(frontier):
            return _WORK
        for place in range(u64(found)):
            _prefetch(seen, work[_FOUND, place] >> u64(32))
            _prefetch(graph[0], work[_FOUND, place] >> u64(32) << u64(1))
        size = u64(0)
        for place in range(u64(found)):
            entry = work[_FOUND, place]
            node, lane = entry >> u64(32), entry & _LOW_HALF
            if dense and _in_core(in_cores[node], core_of[roots[row_of[lane]]]):
                continue
            if sizes[lane] == lists.shape[1]:
                return _LISTS
            new = ~seen[node] >> lane & u64(1)
            seen[node] |= u64(1) << lane
            lists[lane, sizes[lane]], frontier[size] = node, entry
            sizes[lane] += new
            size += new & u64(steps_left[lane] > 1)
        endings = 0
        for lane in range(u64(LANES)):
            ended[u64(endings)] = lane
            stops = (sizes[lane] == before[lane]) | (steps_left[lane] == 1)
            endings += stops & (row_of[lane] != _IDLE)
            before[lane] = sizes[lane]
            steps_left[lane] -= u64(1)


@kernel
def _in_core(bits: int, core: int) -> bool:
    return core >= 0 and (bits >> core) & 1 == 1


def new_scratch(people: int, entries: int) -> list[NDArray]:
    """Room for `grow_rows`; each array but the first two can be widened along its last axis."""
    return [
        np.zeros(people, u64),
        np.zeros((6, LANES), u64),
        np.empty((LANES, 1040), np.uint32),
        np.empty((_WORK_ROWS, 33 * LANES), u64),
        np.empty(entries + LANES, np.uint32),
    ]


@kernel
def in_order(spans: NDArray, members: NDArray) -> tuple[NDArray, NDArray]:
    """The rows that `grow_rows` left, in CSR form."""
    ends = np.zeros(len(spans) + 1, np.int64)
    for row in range(len(spans)):
        ends[row + 1] = ends[row] + np.int64(spans[row, 1] - spans[row, 0])
    ordered = np.empty(ends[-1], np.int32)
    size = u64(0)
    for row in range(len(spans)):
        for place in range(spans[row, 0], spans[row, 1]):
            ordered[size] = members[place]
            size += u64(1)
    return ends, ordered


@kernel
def live_graph(graph: tuple, key: u64) -> tuple[NDArray, NDArray]:
    """One whole live-edge graph, as each node's live in-arcs; some may be listed twice."""
    people = len(graph[0])
    frontier, keys = np.empty(people, u64), np.empty(people, u64)
    for node in range(people):
        frontier[node], keys[node] = u64(node) << u64(32) | u64(node), key
    work, found = np.empty((_WORK_ROWS, people + LANES), u64), FULL
    while found == FULL:
        work = np.empty((_WORK_ROWS, 4 * work.shape[1]), u64)
        found = _live_sources(graph, keys, frontier, people, work)
    ends, sources = np.zeros(people + 1, np.int64), np.empty(found, np.int32)
    for place in range(found):
        ends[np.int64(work[_FOUND, place] & _LOW_HALF) + 1] += 1
        sources[place] = work[_FOUND, place] >> u64(32)
    for node in range(people):
        ends[node + 1] += ends[node]
    return ends, sources


@kernel
def _flood(arcs: tuple, start: int, marks: NDArray, bit: int, queue: NDArray) -> int:
    offsets, members = arcs
    queue[0], head, tail = start, 0, 1
    marks[start] |= bit
    while head < tail:
        for arc in range(offsets[queue[head]], offsets[queue[head] + 1]):
            node = members[arc]
            queue[u64(tail)] = node
            tail += marks[node] & bit == 0
            marks[node] |= bit
        head += 1
    return tail


@kernel
def cores_of(
    live: tuple, reverse: tuple, hubs: NDArray, attends: NDArray, key: u64
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Core c is the people who reach hub c. Each person takes the largest core that reaches them.

    Returns each person's core, the bits of the cores that they are in, and the cores as rows.
    A hub in the same strong component as an earlier one has an empty core.
    """
    people = len(live[0]) - 1
    core_of, largest = np.full(people, -1, np.int8), np.zeros(people, np.int32)
    in_cores, reached = np.zeros(people, np.int32), np.zeros(people, np.int32)
    queue = np.empty(people + 1, np.uint32)
    ends, members = np.zeros(len(hubs) + 1, np.int64), np.empty(people, np.int32)
    attendance = _draw(key, ATTENDANCE_COINS)
    for core, hub in enumerate(hubs):
        end = ends[core]
        if in_cores[hub] & reached[hub] == 0:
            size = _flood(live, hub, in_cores, 1 << core, queue)
            members = _with_room(members, end, end + size)
            for node in queue[:size]:
                members[end] = node
                end += len(attends) == 0 or _coin(attendance, node) < attends[node]
            for node in queue[: _flood(reverse, hub, reached, 1 << core, queue)]:
                if size > largest[node]:
                    core_of[node], largest[node] = core, size
        ends[core + 1] = end
    return core_of, in_cores, ends, members[: ends[-1]]


@kernel
def simulate(
    outgoing: tuple,
    steps: int,
    attends: NDArray,
    seeds: NDArray,
    key: u64,
    start: int,
    stop: int,
    cell_of: NDArray,
    by_batch: NDArray,
    by_person: NDArray,
) -> None:
    """Run cascades `start` to `stop`; count who is reached, by person and by batch and cell."""
    offsets, targets, low, high = outgoing
    people = len(offsets) - 1
    seen, queue = np.zeros(people, np.bool_), np.empty(people + 1, np.uint32)
    live = np.empty(len(targets) + 1, u64)
    for cascade in range(start, stop):
        world = _draw(key, cascade)
        attendance = _draw(world, ATTENDANCE_COINS)
        head = tail = u64(0)
        for seed in seeds:
            if len(attends) == 0 or _coin(attendance, seed) < attends[seed]:
                queue[tail], seen[seed] = seed, True
                tail += u64(1)
        for _ in range(steps):
            if head == tail:
                break
            found = u64(0)
            for place in range(head, tail):
                _prefetch(offsets, queue[min(place + u64(2 * _AHEAD), tail - u64(1))])
                _prefetch(high, offsets[queue[min(place + u64(_AHEAD), tail - u64(1))]])
                first, last = offsets[queue[place]], offsets[queue[place] + u64(1)]
                if len(low):
                    for arc in range(first, last):
                        live[found] = arc
                        coin = _coin(world, targets[arc])
                        found += u64((coin >= low[arc]) & (coin < high[arc]))
                else:
                    for arc in range(first, last):
                        live[found] = arc
                        found += u64(_coin(world, arc) < high[arc])
            for place in range(found):
                live[place] = targets[live[place]]
            head = tail
            for place in range(found):
                node = live[place]
                queue[tail] = node
                tail += u64(not seen[node])
                seen[node] = True
        batch = u64(cascade % len(by_batch))
        for place in range(tail):
            node = queue[place]
            seen[node] = False
            by_person[node] += 1
            by_batch[batch, cell_of[node]] += 1
