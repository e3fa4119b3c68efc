"""The fused engine's compiled loops. They toss coins as `diffusion.coins` says.

Every loop that tosses a coin is here, because they share the hash (see `sparse.compiled`).
The loops avoid branches whose outcome is a coin: they write a candidate, then advance or not.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.diffusion.coins import (
    ATTENDANCE_COINS,
    COIN_BITS,
    EACH_ARC,
    READ_AHEAD,
    ROOT_COIN,
    TABLE_BITS,
)
from fairim_torch.engines.fused.vectors import WIDTH, add_bits, coins_below, count_bits, lowest_bit
from fairim_torch.sparse import splitmix
from fairim_torch.sparse.compiled import borrowing, inlined, kernel, prefetch

u64 = np.uint64
_STEP, _FIRST, _SECOND = u64(splitmix.STEP), u64(splitmix.FIRST), u64(splitmix.SECOND)
LANES = 64
FULL = -1
# A node's record is two words: first arc << 24 | volume << 8 | table, and span << 32 | degree.
VOLUME_SHIFT, ARC_SHIFT = 8, 24
_VOLUME, _FIRST_ARC = u64(VOLUME_SHIFT), u64(ARC_SHIFT)
# A simulation asks for the arcs of the person this far down the queue.
_AHEAD = 6
# It writes this many live arcs of a person whether or not they exist, which few people outdo.
_UNASKED = 2
_LOW_HALF, _IDLE = u64(2**32 - 1), u64(2**63)
# The lines of `work`, the scratch of one step.
_WORD, _COUNT, _OWNER, _ARC, _FRONTIER, _WORK_LINES = range(6)
_FOUND = _OWNER
# The lines of `lanes`. A root's arcs up to its first live one are decided, and not tossed again.
_SET, _SIZE, _BEFORE, _STEPS, _WEIGHT, _KEY, _DECIDED_FROM, _DECIDED = range(8)
_ENDED, _FORCED, _LANE_LINES = range(8, 11)
# Places in `new_scratch`.
_LISTS, _WORK, _MEMBERS = 2, 3, 4
# A person's state under 64 seed sets, a bit each: the sets that have reached them, and those that
# have just done so. Then the last pass that touched them, and the live arcs that they still need
# but one, as binary digits, the lowest first.
_REACHED, _FRESH, _PASS, DIGITS = map(u64, range(4))
_NO_SET, _EVERY_SET = u64(0), u64(2**64 - 1)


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


@inlined
def _arrivals(word: u64, table: u64, starts: NDArray, fewest: NDArray, cuts: NDArray) -> int:
    coin = np.int64(table << u64(TABLE_BITS) | word >> u64(64 - TABLE_BITS))
    first, count = starts[table], 0
    for ahead in range(READ_AHEAD):
        count += coin >= cuts[first + u64(ahead)]
    while count >= READ_AHEAD and coin >= cuts[first + u64(count)]:
        count += 1
    return count + fewest[table]


@inlined
def _landing(word: u64, arrival: int, span: np.float32) -> u64:
    return u64(np.int64(np.int64(_draw(word, arrival) >> u64(11)) * 2.0**-53 * span))


@kernel
def roots_of(
    key: u64, plan: tuple, crow_indices: NDArray, first_live: NDArray, numbers: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """The root, its first live arc and the world of some sets of a plan, in ascending order."""
    people, running, first_people, first_sets, strides = plan
    roots, arcs = np.empty(len(numbers), np.uint32), np.empty(len(numbers), u64)
    worlds = np.empty(len(numbers), u64)
    stratum, place, arc = 0, -1, 0
    for at, number in enumerate(numbers):
        while number >= first_sets[stratum + 1]:
            stratum += 1
        world = worlds[at] = _draw(key, number)
        turn = (
            number - first_sets[stratum] + np.int64(_draw(world, ROOT_COIN) >> u64(32)) * 2.0**-32
        )
        point = min(
            running[first_people[stratum]] + np.int64(turn * strides[stratum]),
            running[first_people[stratum + 1]] - 1,
        )
        if place < 0 or point >= running[place + 1]:
            if place < 0:
                place = np.searchsorted(running, point, "right") - 1
            while point >= running[place + 1]:
                place += 1
            arc = crow_indices[people[place]]
        while point - running[place] >= first_live[arc]:
            arc += 1
        roots[at], arcs[at] = people[place], arc
    return roots, arcs, worlds


@borrowing
def _live_sources(arcs: tuple, lanes: NDArray, frontier: NDArray, size: int, work: NDArray) -> int:
    """The live in-arcs of `size` entries of `frontier`, each node << 32 | lane.

    Returns their count, or FULL. `work[_FOUND, i]` is then source << 32 | lane.
    An arrival that misses gives an arc from the node to itself, which changes no one's reach.
    """
    records, spans, sources, starts, fewest, cuts, low, high = arcs
    keys, decided_from, decided = lanes[_KEY], lanes[_DECIDED_FROM], lanes[_DECIDED]
    if size > work.shape[1]:
        return FULL
    thrown = 0
    place: Any
    count: Any
    for place in range(u64(size)):
        entry = frontier[place]
        node = entry >> u64(32)
        word, kind = _draw(keys[entry & _LOW_HALF], node), records[node, u64(0)] & u64(255)
        count = _arrivals(word, kind, starts, fewest, cuts)
        if kind == EACH_ARC:
            count = np.int64(records[node, u64(1)] & _LOW_HALF)
        work[_WORD, place], work[_COUNT, place] = word, thrown
        thrown += count
    if thrown >= work.shape[1]:
        return FULL
    # Each node marks its first arrival; a node with none is overwritten by the next.
    for arrival in range(u64(thrown)):
        work[_OWNER, arrival] = 0
    for place in range(u64(size)):
        work[_OWNER, work[_COUNT, place]] = place
    place = u64(0)
    for arrival in range(u64(thrown)):
        place = max(place, work[_OWNER, arrival])
        entry, throw = frontier[place], arrival - work[_COUNT, place]
        node = entry >> u64(32)
        arc = records[node, u64(0)] >> _FIRST_ARC
        if len(high) and records[node, u64(0)] & u64(255) == EACH_ARC:
            arc += throw
            coin = _coin(work[_WORD, place], u64(0) if len(low) else throw)
            hit = (coin < high[arc]) & (coin >= (low[arc] if len(low) else 0))
        else:
            spot = _landing(work[_WORD, place], throw, spans[node, u64(3)])
            hit = spot < records[node, u64(1)] & _LOW_HALF
            arc += spot
        hit &= arc - decided_from[entry & _LOW_HALF] >= decided[entry & _LOW_HALF]
        work[_ARC, arrival] = arc = arc * u64(hit)
        prefetch(sources, arc)
        work[_FOUND, arrival] = entry | u64(hit) << u64(63)
    for arrival in range(u64(thrown)):
        entry = work[_FOUND, arrival]
        change = (u64(sources[work[_ARC, arrival]]) << u64(32) ^ entry) & ~_LOW_HALF
        work[_FOUND, arrival] = entry ^ change & (u64(0) - (entry >> u64(63)))
    return thrown


@borrowing
def grow_sets(
    arcs: tuple,
    steps: int,
    exclusive: bool,
    attends: NDArray,
    starts: tuple,
    cut: u64,
    scratch: tuple,
    spans: NDArray,
    was_cut: NDArray,
) -> int:
    """The RR set of each of `starts`. Set r is left in the last of `scratch`, at `spans[r]`.

    LANES sets grow at once, with a bit each in `seen`, so that their cache misses overlap; a lane
    takes the next root as soon as its set ends.

    Returns 0, or the index of the array in `scratch` that is too small; `seen` is then left dirty.
    """
    roots, first_arcs, worlds = starts
    records, sources = arcs[0], arcs[2]
    seen, lanes, lists, work, col_indices = scratch
    set_of, sizes, before, steps_left = lanes[_SET], lanes[_SIZE], lanes[_BEFORE], lanes[_STEPS]
    weight, ended, forced, frontier = lanes[_WEIGHT], lanes[_ENDED], lanes[_FORCED], work[_FRONTIER]
    for lane in range(LANES):
        set_of[lane], ended[lane], weight[lane] = _IDLE, lane, 0
    size = next_set = written = u64(0)
    endings = LANES
    while True:
        begun = u64(0)
        for ending in range(endings):
            lane = ended[u64(ending)]
            own = set_of[lane]
            if own != _IDLE:
                if written + sizes[lane] >= len(col_indices):
                    return _MEMBERS
                spans[own, 0], was_cut[own] = written, weight[lane] > cut
                stream = _draw(lanes[_KEY, lane], ATTENDANCE_COINS) if len(attends) else u64(0)
                for place in range(sizes[lane]):
                    node = col_indices[written] = lists[lane, place]
                    seen[node] &= ~(u64(1) << lane)
                    written += u64(len(attends) == 0 or _coin(stream, node) < attends[node])
                written = spans[own, 0] if was_cut[own] else written
                spans[own, 1], set_of[lane], weight[lane] = written, _IDLE, 0
            if next_set < len(roots):
                root = lists[lane, 0] = roots[next_set]
                first, arc = records[root, u64(0)] >> _FIRST_ARC, first_arcs[next_set]
                set_of[lane], lanes[_KEY, lane], steps_left[lane] = (
                    next_set,
                    worlds[next_set],
                    steps,
                )
                lanes[_DECIDED_FROM, lane] = first
                lanes[_DECIDED, lane] = (
                    records[root, u64(1)] & _LOW_HALF if exclusive else arc - first + u64(1)
                )
                sizes[lane] = before[lane] = 1
                weight[lane] = records[root, u64(0)] >> _VOLUME & u64(0xFFFF)
                seen[root] |= u64(1) << lane
                frontier[size] = u64(root) << u64(32) | lane
                forced[begun] = u64(sources[arc]) << u64(32) | lane
                size += u64(weight[lane] <= cut)
                begun += u64(1)
                next_set += u64(1)
        if size + begun == 0:
            return 0
        found = _live_sources(arcs, lanes, frontier, np.int64(size), work)
        if found == FULL or found + 2 * LANES >= len(frontier):
            return _WORK
        for place in range(begun):
            work[_FOUND, u64(found) + place] = forced[place]
        found += np.int64(begun)
        for place in range(u64(found)):
            prefetch(seen, work[_FOUND, place] >> u64(32))
            prefetch(records, work[_FOUND, place] >> u64(32) << u64(1))
        size = u64(0)
        for place in range(u64(found)):
            entry = work[_FOUND, place]
            node, lane = entry >> u64(32), entry & _LOW_HALF
            if sizes[lane] == lists.shape[1]:
                return _LISTS
            new = ~seen[node] >> lane & u64(1)
            seen[node] |= u64(1) << lane
            lists[lane, sizes[lane]], frontier[size] = node, entry
            sizes[lane] += new
            weight[lane] += new * (records[node, u64(0)] >> _VOLUME & u64(0xFFFF))
            size += new
        endings, stopped = 0, u64(0)
        for lane in range(u64(LANES)):
            ended[u64(endings)] = lane
            early = (steps_left[lane] == 1) | (weight[lane] > cut)
            endings += (early | (sizes[lane] == before[lane])) & (set_of[lane] != _IDLE)
            stopped |= u64(early) << lane
            before[lane] = sizes[lane]
            steps_left[lane] -= u64(1)
        if stopped:
            grown, size = size, u64(0)
            for place in range(grown):
                entry = frontier[size] = frontier[place]
                size += ~stopped >> (entry & _LOW_HALF) & u64(1)


def new_scratch(people: int, entries: int) -> list[NDArray]:
    """Room for `grow_sets`; each array but the first two can be widened along its last axis."""
    return [
        np.zeros(people, u64),
        np.zeros((_LANE_LINES, LANES), u64),
        np.empty((LANES, 1040), np.uint32),
        np.empty((_WORK_LINES, 33 * LANES), u64),
        np.empty(entries + LANES, np.uint32),
    ]


@kernel
def in_order(spans: NDArray, col_indices: NDArray) -> tuple[NDArray, NDArray]:
    """The sets that `grow_sets` left, in CSR form."""
    ends = np.zeros(len(spans) + 1, np.int64)
    for row in range(len(spans)):
        ends[row + 1] = ends[row] + np.int64(spans[row, 1] - spans[row, 0])
    ordered = np.empty(ends[-1], np.int32)
    size = u64(0)
    for row in range(len(spans)):
        for place in range(spans[row, 0], spans[row, 1]):
            ordered[size] = col_indices[place]
            size += u64(1)
    return ends, ordered


@inlined
def _toss(
    arcs: tuple, labels: NDArray, world: u64, node: int, ahead: int, live: NDArray, found: u64
) -> u64:
    """Write the live arcs out of `node` to `live`, from `found` on, and return where they end.

    An arc may be written twice. `ahead` is a node whose turn comes soon.
    """
    records, spans, targets, starts, fewest, cuts, low, high = arcs
    earlier, word, table = found, _draw(world, node), records[node, u64(0)] & u64(255)
    first, degree = records[node, u64(0)] >> _FIRST_ARC, records[node, u64(1)] & _LOW_HALF
    if table != EACH_ARC:
        count, span = _arrivals(word, table, starts, fewest, cuts), spans[node, u64(3)]
        for arrival in range(max(count, _UNASKED)):
            spot = _landing(word, arrival, span)
            live[found] = first + spot
            found += u64((spot < degree) & (arrival < count))
    elif len(low):
        for arc in range(first, first + degree):
            live[found] = arc
            coin = _coin(_draw(world, targets[arc]), 0)
            found += u64((coin >= low[arc]) & (coin < high[arc]))
    else:
        prefetch(high, records[ahead, u64(0)] >> _FIRST_ARC)
        for spot in range(u64(0), degree, u64(WIDTH)):
            heads = coins_below(word, spot, high, first + spot, degree - spot)
            for _ in range(max(count_bits(heads), _UNASKED)):
                live[found] = first + spot + lowest_bit(heads)
                found += u64(heads != 0)
                heads &= heads - u64(1)
    if len(labels):
        tossed, found = found, earlier
        for each in range(earlier, tossed):
            arc = live[found] = live[each]
            found += u64(labels[targets[arc]] == labels[node])
    return found


def room_for_arcs(arcs: int) -> NDArray:
    """For `_toss`. Arrivals may hit an arc twice, but fewer than one lands on each on average."""
    return np.empty(2 * arcs + 1024, u64)


@borrowing
def simulate(
    arcs: tuple,
    steps: int,
    attends: NDArray,
    labels: NDArray,
    seeds: NDArray,
    key: u64,
    start: int,
    stop: int,
    stratum_of: NDArray,
    by_batch: NDArray,
    by_person: NDArray,
    scratch: tuple,
) -> None:
    """Run cascades `start` to `stop`; count who is reached, by person and by batch and stratum."""
    records, targets = arcs[0], arcs[2]
    seen, queue, live = scratch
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
                prefetch(records, queue[min(place + u64(2 * _AHEAD), tail - u64(1))] << u64(1))
                ahead = queue[min(place + u64(_AHEAD), tail - u64(1))]
                found = _toss(arcs, labels, world, queue[place], ahead, live, found)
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
            by_batch[batch, stratum_of[node]] += 1


@inlined
def _adopt(person: int, sets: u64, state: NDArray, lists: NDArray, ends: tuple, now: u64) -> tuple:
    """`sets` reach a person. `lists` holds the next frontier and the touched, up to `ends`."""
    waiting, touched = ends
    new = sets & ~state[person, _REACHED]
    lists[0, waiting] = lists[1, touched] = person
    waiting += u64((new != _NO_SET) & (state[person, _FRESH] == _NO_SET))
    touched += u64(state[person, _PASS] != now)
    state[person, _REACHED] |= new
    state[person, _FRESH] |= new
    state[person, _PASS] = now
    return waiting, touched


@inlined
def _restore(person: int, source: NDArray, state: NDArray) -> None:
    """Give a person the state that they have in `source`, with nothing left to pass on."""
    state[person, _REACHED] = source[person, _REACHED]
    state[person, _FRESH] = source[person, _FRESH] = _NO_SET
    for digit in range(DIGITS, u64(state.shape[1])):
        state[person, digit] = source[person, digit]


@borrowing
def run_sets(
    arcs: tuple,
    steps: int,
    attends: NDArray,
    labels: NDArray,
    seeds: tuple,
    key: u64,
    start: int,
    stratum_of: NDArray,
    counts: NDArray,
    by_person: NDArray,
    scratch: tuple,
) -> None:
    """Fill `counts` (cascades, strata, sets) for the cascades from `start` on.

    `seeds` has a row for each pass over a world. Pass 0 spreads the seeds that all sets share.
    Each later one adds the other seeds of 64 sets, a bit each, and is undone once it is counted.
    A person's coins are tossed once in a world, when the first pass reaches them.
    """
    targets, (crow_indices, people, sets_of) = arcs[2], seeds
    state, shared_state, first_state, spans, lists, passed, live, last_arc, sums = scratch
    now = tossings = u64(0)
    for row in range(len(counts)):
        world, visit = _draw(key, start + row), u64(row + 1)
        attendance, found, shared = _draw(world, ATTENDANCE_COINS), u64(0), u64(0)
        for turn in range(len(crow_indices) - 1):
            now += u64(1)
            ends = u64(0), shared
            for entry in range(crow_indices[turn], crow_indices[turn + 1]):
                seed = people[entry]
                if len(attends) == 0 or _coin(attendance, seed) < attends[seed]:
                    ends = _adopt(seed, sets_of[entry], state, lists, ends, now)
            for _ in range(steps):
                size, reached = ends[0], u64(0)
                if size == u64(0):
                    break
                untossed = u64(0)
                for place in range(size):
                    node = lists[2, untossed] = lists[0, place]
                    untossed += u64(spans[node, 2] != visit)
                for place in range(untossed):
                    node, first = lists[2, place], found
                    found = _toss(arcs, labels, world, node, node, live, found)
                    if u64(state.shape[1]) > DIGITS:
                        tossed, found, tossings = found, first, tossings + u64(1)
                        for each in range(first, tossed):
                            arc = live[found] = live[each]
                            found += u64(last_arc[targets[arc]] != tossings)
                            last_arc[targets[arc]] = tossings
                    spans[node, 0], spans[node, 1], spans[node, 2] = first, found, visit
                for place in range(size):
                    node = lists[0, place]
                    sets, first = state[node, _FRESH], spans[node, 0]
                    state[node, _FRESH], count = 0, spans[node, 1] - first
                    for each in range(u64(_UNASKED)):
                        passed[reached + each, 0], passed[reached + each, 1] = first + each, sets
                    for each in range(u64(_UNASKED), count):
                        passed[reached + each, 0], passed[reached + each, 1] = first + each, sets
                    reached += count
                ends = u64(0), ends[1]
                for place in range(reached):
                    person, sets = u64(targets[live[passed[place, 0]]]), passed[place, 1]
                    # Count down by one; the sets that borrow past the last digit are there.
                    for digit in range(DIGITS, u64(state.shape[1])):
                        state[person, digit] ^= sets
                        sets &= state[person, digit]
                    ends = _adopt(person, sets, state, lists, ends, now)
            if turn == 0:
                shared = ends[1]
                sums[:] = 0
                for place in range(shared):
                    person = lists[1, place]
                    _restore(person, state, shared_state)
                    sums[stratum_of[person]] += state[person, _REACHED] != _NO_SET
                for stratum in range(len(sums)):
                    counts[row, stratum, :] = sums[stratum]
                continue
            for place in range(shared, ends[1]):
                person = lists[1, place]
                sets = state[person, _REACHED] & ~shared_state[person, _REACHED]
                add_bits(counts[row, stratum_of[person]], u64(LANES * (turn - 1)), sets)
                _restore(person, shared_state, state)
        for place in range(shared):
            person = lists[1, place]
            by_person[person] += state[person, _REACHED] != _NO_SET
            _restore(person, first_state, state)
            _restore(person, first_state, shared_state)


def scratch_for_sets(spare: NDArray, arcs: int, strata: int) -> tuple[NDArray, ...]:
    """Room for `run_sets`. `spare` is each person's threshold less one."""
    people, digits = len(spare), int(spare.max(initial=0)).bit_length()
    first_state = np.zeros((people, int(DIGITS) + digits), u64)
    for digit in range(digits):
        first_state[:, int(DIGITS) + digit] = (spare >> digit & 1).astype(u64) * _EVERY_SET
    live = room_for_arcs(arcs)
    return (
        first_state.copy(),
        first_state.copy(),
        first_state,
        np.zeros((people, 3), u64),
        np.empty((3, 2 * people + 1), np.uint32),
        np.empty((len(live), 2), u64),
        live,
        np.zeros(people, u64),
        np.zeros(strata, np.int32),
    )


@kernel
def in_passes(sets: NDArray, people: int, share: bool) -> tuple[NDArray, NDArray, NDArray]:
    """The `seeds` of `run_sets`: its rows' bounds, their people, and each one's sets as bits.

    Without `share`, pass 0 is empty.
    """
    passes = -(-len(sets) // LANES) if len(sets) > 1 else 0
    crow_indices, bits = np.zeros(passes + 2, np.int64), np.zeros(people, u64)
    seeds, sets_of = np.empty(sets.size, u64), np.full(sets.size, _EVERY_SET)
    # How many sets hold each person, counted from the first set until one does not.
    held, size = np.zeros(people, np.int32), 0
    for row in range(len(sets) if share else 0):
        for person in sets[row]:
            if person >= 0 and held[person] == row:
                held[person] += 1
                seeds[size] = person
                size += row == len(sets) - 1
    crow_indices[1] = size
    for turn in range(passes):
        for row in range(LANES * turn, min(LANES * (turn + 1), len(sets))):
            for person in sets[row]:
                if person >= 0 and held[person] < len(sets):
                    if bits[person] == 0:
                        seeds[size] = person
                        size += 1
                    bits[person] |= u64(1) << u64(row % LANES)
        for entry in range(crow_indices[turn + 1], size):
            sets_of[entry], bits[seeds[entry]] = bits[seeds[entry]], 0
        crow_indices[turn + 2] = size
    return crow_indices, seeds, sets_of
