"""The Warp engine's kernels. They toss coins as `diffusion.coins` says.

Most RR sets are short, and get a thread each. A long set or a cascade gets a team: a block of
threads that share a queue and a bit for each person, and meet after each step. Every output has
one writer or is an integer atomic, so the order of the threads changes no result.

Warp compiles this file's Python to C++ and CUDA. `int(...)` around a constant makes a variable.
"""

# Warp's array types are calls or take its own scalars, and mypy follows neither.
# mypy: ignore-errors
# ruff: noqa: UP018, RUF046

import warp as wp

from fairim_torch.diffusion.coins import (
    ATTENDANCE_COINS,
    COIN_BITS,
    EACH_ARC,
    READ_AHEAD,
    ROOT_COIN,
    TABLE_BITS,
)
from fairim_torch.sparse import splitmix

wp.set_module_options({"enable_backward": False, "fuse_fp": False, "default_grid_stride": False})

# The most people in a set that one thread draws.
SHORT = 64
# What became of a set. From STORED on, the number says which launch stored it.
CUT, LONG, STORED = -2, -1, 0
# A team's counters. They lie a cache line apart from the next team's.
TAIL, WEIGHT, KEPT, START, COUNTERS = 0, 1, 2, 3, 16

i64, u64 = wp.int64, wp.uint64
STEP, FIRST, SECOND = map(u64, (splitmix.STEP, splitmix.FIRST, splitmix.SECOND))
COIN_SHIFT, TABLE_SHIFT, WORD_SHIFT = map(u64, (64 - COIN_BITS, TABLE_BITS, 64 - TABLE_BITS))
PER_53_BITS, PER_32_BITS = wp.float64(2.0**-53), wp.float64(2.0**-32)


@wp.struct
class Graph:
    """`Arcs`, and the rest of the model. An array that the model lacks is empty.

    A node's record is one load: its first arc, its degree, volume << 8 | table, its span's bits.
    """

    records: wp.array[wp.vec4i]
    neighbours: wp.array[wp.int32]
    starts: wp.array[wp.int64]
    fewest: wp.array[wp.int64]
    cuts: wp.array[wp.int64]
    low: wp.array[wp.int32]
    high: wp.array[wp.int32]
    attends: wp.array[wp.int32]
    steps: int
    exclusive: int


@wp.struct
class Teams:
    """A row for each team. Within a team, `gang` threads share each node's throws."""

    queues: wp.array2d[wp.int32]
    seen: wp.array2d[wp.int32]
    counters: wp.array2d[wp.int64]
    gang: int


@wp.struct
class Sets:
    """An entry for each set of a batch: where it starts, and then where it was left."""

    worlds: wp.array[wp.int64]
    roots: wp.array[wp.int32]
    first_arcs: wp.array[wp.int32]
    states: wp.array[wp.int32]
    starts: wp.array[wp.int32]
    lengths: wp.array[wp.int32]


@wp.func_native("WP_TILE_SYNC();")
def meet() -> None:
    """Wait for the whole team, and see what it wrote."""


@wp.func_native("return values.data[index];")
def at(values: wp.array[wp.int32], index: int) -> int:
    """`values[index]`, without Warp's allowance for strides and for indices from the end."""


@wp.func_native("return values.data[index];")
def at64(values: wp.array[wp.int64], index: int) -> i64:
    """Likewise."""


@wp.func_native("return records.data[node];")
def record_of(records: wp.array[wp.vec4i], node: int) -> wp.vec4i:
    """Likewise."""


@wp.func
def draw(key: u64, counter: i64) -> u64:
    word = key + u64(counter + i64(1)) * STEP
    word = (word ^ (word >> u64(30))) * FIRST
    word = (word ^ (word >> u64(27))) * SECOND
    return word ^ (word >> u64(31))


@wp.func
def coin(key: u64, counter: int) -> int:
    return int(draw(key, i64(counter)) >> COIN_SHIFT)


@wp.func
def comes(graph: Graph, world: u64, person: int) -> bool:
    if graph.attends.shape[0] == 0:
        return True
    return coin(draw(world, i64(ATTENDANCE_COINS)), person) < at(graph.attends, person)


@wp.func
def throws(graph: Graph, record: wp.vec4i, word: u64) -> int:
    table = record[2] & 255
    if table == EACH_ARC:
        return record[1]
    value = i64((u64(table) << TABLE_SHIFT) | (word >> WORD_SHIFT))
    first = int(at64(graph.starts, table))
    count = int(0)
    for ahead in range(READ_AHEAD):
        count += wp.where(value >= at64(graph.cuts, first + ahead), 1, 0)
    while count >= READ_AHEAD and value >= at64(graph.cuts, first + count):
        count += 1
    return count + int(at64(graph.fewest, table))


@wp.func
def live_arc(
    graph: Graph, record: wp.vec4i, world: u64, word: u64, throw: int, outward: bool
) -> int:
    """The arc that a node's `throw` makes live, or -1."""
    if record[2] & 255 != EACH_ARC:
        share = wp.float64(i64(draw(word, i64(throw)) >> u64(11))) * PER_53_BITS
        spot = i64(share * wp.float64(wp.cast(record[3], wp.float32)))
        return wp.where(spot < i64(record[1]), record[0] + int(spot), -1)
    arc = record[0] + throw
    if graph.low.shape[0] == 0:
        return wp.where(coin(word, throw) < at(graph.high, arc), arc, -1)
    own = word
    if outward:
        own = draw(world, i64(at(graph.neighbours, arc)))
    value = coin(own, 0)
    return wp.where(value >= at(graph.low, arc) and value < at(graph.high, arc), arc, -1)


@wp.func
def last_at_most(values: wp.array[wp.int64], value: i64) -> int:
    low = int(0)
    high = values.shape[0]
    while high - low > 1:
        middle = low + (high - low) // 2
        if at64(values, middle) <= value:
            low = middle
        else:
            high = middle
    return low


@wp.func
def volume_of(graph: Graph, person: int) -> int:
    return record_of(graph.records, person)[2] >> 8


@wp.kernel
def begin_sets(
    graph: Graph,
    first_live: wp.array[wp.int32],
    key: i64,
    first_sets: wp.array[wp.int64],
    strides: wp.array[wp.float64],
    people: wp.array[wp.int32],
    running: wp.array[wp.int64],
    first_points: wp.array[wp.int64],
    numbers: wp.array[wp.int64],
    sets: Sets,
) -> None:
    """Each set's world, root and first live arc, as `Plan` defines them."""
    own = wp.tid()
    world = draw(u64(key), numbers[own])
    stratum = last_at_most(first_sets, numbers[own])
    shift = wp.float64(i64(draw(world, i64(ROOT_COIN)) >> u64(32))) * PER_32_BITS
    turn = wp.float64(numbers[own] - first_sets[stratum]) + shift
    point = first_points[stratum] + i64(turn * strides[stratum])
    point = wp.min(point, first_points[stratum + 1] - i64(1))
    place = last_at_most(running, point)
    record = record_of(graph.records, people[place])
    arc = record[0]
    last = arc + record[1] - 1
    while arc < last:
        middle = arc + (last - arc) // 2
        if i64(at(first_live, middle)) <= point - running[place]:
            arc = middle + 1
        else:
            last = middle
    sets.worlds[own] = i64(world)
    sets.roots[own] = people[place]
    sets.first_arcs[own] = arc


@wp.func
def last_decided(graph: Graph, root: int, first_arc: int) -> int:
    """The root's arcs up to this one are decided by the plan, and their coins are ignored."""
    record = record_of(graph.records, root)
    return wp.where(graph.exclusive != 0, record[0] + record[1] - 1, first_arc)


@wp.func
def marks_of(person: int) -> wp.vec2ul:
    mixed = u64(person) * STEP
    return wp.vec2ul(u64(1) << (mixed >> u64(58)), u64(1) << u64(person & 63))


@wp.func
def has_all(bloom: wp.vec2ul, marks: wp.vec2ul) -> bool:
    return (marks[0] & ~bloom[0]) | (marks[1] & ~bloom[1]) == u64(0)


@wp.kernel
def short_sets(graph: Graph, cut: i64, sets: Sets, store: wp.array[wp.int32]) -> None:
    """A thread draws a set into its own SHORT places of `store`, or finds it CUT or LONG.

    Those places are its queue and its list of the seen. A Bloom filter, held in registers, spares
    most searches of it.
    """
    own = wp.tid()
    base = own * SHORT
    world = u64(sets.worlds[own])
    root = sets.roots[own]
    store[base] = root
    size = int(1)
    bloom = marks_of(root)
    weight = i64(volume_of(graph, root))
    decided = last_decided(graph, root, sets.first_arcs[own])
    head = int(0)
    step = int(0)
    step_end = int(1)
    while head < size and size <= SHORT and weight <= cut and step < graph.steps:
        node = at(store, base + head)
        record = record_of(graph.records, node)
        word = draw(world, i64(node))
        # The root's throw -1 is its first live arc.
        for throw in range(wp.where(head == 0, -1, 0), throws(graph, record, word)):
            arc = int(-1)
            if throw < 0:
                arc = sets.first_arcs[own]
            else:
                arc = live_arc(graph, record, world, word, throw, False)
                arc = wp.where(arc > decided, arc, -1)
            if arc >= 0:
                source = at(graph.neighbours, arc)
                marks = marks_of(source)
                place = wp.where(has_all(bloom, marks), 0, size)
                while place < size and at(store, base + place) != source:
                    place += 1
                if place == size:
                    weight += i64(volume_of(graph, source))
                    size += 1
                    if size > SHORT or weight > cut:
                        break
                    store[base + place] = source
                    bloom = bloom | marks
        decided = int(-1)
        head += 1
        if head == step_end:
            step += 1
            step_end = size
    kept = int(0)
    if weight <= cut and size <= SHORT:
        kept = size
        if graph.attends.shape[0] > 0:
            kept = int(0)
            for member in range(size):
                person = store[base + member]
                if comes(graph, world, person):
                    store[base + kept] = person
                    kept += 1
    sets.states[own] = wp.where(weight > cut, CUT, wp.where(size > SHORT, LONG, STORED))
    sets.starts[own] = base
    sets.lengths[own] = kept


@wp.func
def visit(graph: Graph, teams: Teams, team: int, person: int, weighed: bool) -> None:
    """Queue a person unless they are seen. Past the queue's end, only the counters move."""
    bit = 1 << (person & 31)
    if wp.atomic_or(teams.seen, team, person >> 5, bit) & bit == 0:
        place = wp.atomic_add(teams.counters, team, TAIL, i64(1))
        if place < i64(teams.queues.shape[1]):
            teams.queues[team, int(place)] = person
            if weighed:
                wp.atomic_add(teams.counters, team, WEIGHT, i64(volume_of(graph, person)))
        else:
            wp.atomic_and(teams.seen, team, person >> 5, ~bit)


@wp.func
def spread(
    graph: Graph,
    teams: Teams,
    team: int,
    thread: int,
    world: u64,
    first_arc: int,
    cut: i64,
    labels: wp.array[wp.int32],
) -> int:
    """Walk on from the people in the team's queue, and return how many it then holds.

    An RR set has its root's `first_arc`; a cascade has -1.
    """
    outward = first_arc < 0
    head = int(0)
    for step in range(graph.steps):
        meet()
        reached = teams.counters[team, TAIL]
        outgrown = teams.counters[team, WEIGHT] > cut
        meet()
        if outgrown or reached == i64(head) or reached > i64(teams.queues.shape[1]):
            break
        decided = int(-1)
        if step == 0 and not outward:
            decided = last_decided(graph, teams.queues[team, 0], first_arc)
            if thread == 0:
                visit(graph, teams, team, at(graph.neighbours, first_arc), True)
        for place in range(head + thread // teams.gang, int(reached), wp.block_dim() // teams.gang):
            node = teams.queues[team, place]
            record = record_of(graph.records, node)
            word = draw(world, i64(node))
            count = throws(graph, record, word)
            throw = thread & (teams.gang - 1)
            while throw < count:
                arc = live_arc(graph, record, world, word, throw, outward)
                throw += teams.gang
                if arc > decided:
                    person = at(graph.neighbours, arc)
                    if labels.shape[0] == 0 or at(labels, person) == at(labels, node):
                        visit(graph, teams, team, person, not outward)
        head = int(reached)
    meet()
    return int(wp.min(teams.counters[team, TAIL], i64(teams.queues.shape[1])))


@wp.func
def forget(teams: Teams, team: int, thread: int, size: int) -> None:
    """Leave the team's bits and counters at zero for its next walk."""
    meet()
    for place in range(thread, size, wp.block_dim()):
        wp.atomic_and(teams.seen, team, teams.queues[team, place] >> 5, 0)
    if thread == 0:
        for counter in range(START):
            teams.counters[team, counter] = i64(0)
    meet()


@wp.kernel
def long_sets(
    graph: Graph,
    teams: Teams,
    cut: i64,
    sets: Sets,
    chosen: wp.array[wp.int64],
    no_labels: wp.array[wp.int32],
    launch: int,
    store: wp.array[wp.int32],
    used: wp.array[wp.int64],
) -> None:
    """Teams draw the `chosen` sets into `store`. One that outgrows it or the queue stays LONG."""
    team, thread = wp.tid()
    for turn in range(team, chosen.shape[0], teams.queues.shape[0]):
        own = int(chosen[turn])
        world = u64(sets.worlds[own])
        if thread == 0:
            visit(graph, teams, team, sets.roots[own], True)
        size = spread(graph, teams, team, thread, world, sets.first_arcs[own], cut, no_labels)
        outgrown = teams.counters[team, WEIGHT] > cut
        whole = teams.counters[team, TAIL] == i64(size) and not outgrown
        if thread == 0 and whole:
            teams.counters[team, START] = wp.atomic_add(used, 0, i64(size))
        meet()
        start = teams.counters[team, START]
        whole = whole and start + i64(size) <= i64(store.shape[0])
        if whole:
            for place in range(thread, size, wp.block_dim()):
                person = teams.queues[team, place]
                if comes(graph, world, person):
                    store[int(start + wp.atomic_add(teams.counters, team, KEPT, i64(1)))] = person
        meet()
        if thread == 0 and outgrown:
            sets.states[own] = CUT
        if thread == 0 and whole:
            sets.states[own] = launch
            sets.starts[own] = int(start)
            sets.lengths[own] = int(teams.counters[team, KEPT])
        forget(teams, team, thread, size)


@wp.kernel
def collect(
    sets: Sets,
    launch: int,
    store: wp.array[wp.int32],
    gang: int,
    crow_indices: wp.array[wp.int64],
    col_indices: wp.array[wp.int32],
) -> None:
    """Copy the sets that a launch left in `store` to their rows, with `gang` threads a set."""
    own, thread = wp.tid()
    if sets.states[own] == launch:
        start = sets.starts[own]
        row = int(crow_indices[own])
        for place in range(thread, sets.lengths[own], gang):
            col_indices[row + place] = store[start + place]


@wp.kernel
def cascades(
    graph: Graph,
    teams: Teams,
    seeds: wp.array[wp.int32],
    labels: wp.array[wp.int32],
    key: i64,
    first: i64,
    count: int,
    stratum_of: wp.array[wp.int32],
    by_batch: wp.array2d[wp.int64],
    by_person: wp.array[wp.int64],
) -> None:
    """Teams run `count` cascades from the number `first` on, and add up whom they reach."""
    team, thread = wp.tid()
    for turn in range(team, count, teams.queues.shape[0]):
        world = draw(u64(key), first + i64(turn))
        for place in range(thread, seeds.shape[0], wp.block_dim()):
            if comes(graph, world, seeds[place]):
                visit(graph, teams, team, seeds[place], False)
        size = spread(graph, teams, team, thread, world, -1, i64(0), labels)
        batch = int((first + i64(turn)) % i64(by_batch.shape[0]))
        for place in range(thread, size, wp.block_dim()):
            person = teams.queues[team, place]
            wp.atomic_add(by_person, person, i64(1))
            wp.atomic_add(by_batch, batch, at(stratum_of, person), i64(1))
        forget(teams, team, thread, size)
