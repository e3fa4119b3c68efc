"""The Warp engine's kernel for many seed sets, and for thresholds.

A team runs 32 sets in one world, with a bit for each in every word of a person's state. Every
change is an atomic on those bits, so the order of the threads changes no result.
"""

# Warp's array types are calls or take its own scalars, and mypy follows neither.
# mypy: ignore-errors

import warp as wp

from fairim_torch.diffusion.coins import EACH_ARC
from fairim_torch.engines.warp.kernels import (
    Graph,
    at,
    comes,
    draw,
    i64,
    live_arc,
    meet,
    record_of,
    throws,
    u64,
)

wp.set_module_options({"enable_backward": False, "fuse_fp": False, "default_grid_stride": False})

SETS_PER_TEAM = 32
# A team's lines, with an entry a person. From DIGITS on they count down the live arcs that a person
# still needs, in binary; each digit is kept as its difference from the start, so all rest at zero.
REACHED, FRESH, IS_TOUCHED, TOUCHED, WAITING, FRONTIER, PASSED, DIGITS = range(8)
# A team's counters. They lie a cache line apart from the next team's.
WAITING_END, TOUCHED_END, COUNTERS = 0, 1, 32


@wp.struct
class SetTeams:
    """The teams' lines and counters. Within a team, `gang` threads share each node's arcs."""

    lines: wp.array3d[wp.int32]
    counters: wp.array2d[wp.int32]
    spare: wp.array[wp.int32]
    gang: int


@wp.func
def adopt(teams: SetTeams, team: int, person: int, sets: int) -> None:
    """`sets` reach a person, who joins the next frontier if any of them is new."""
    if wp.atomic_or(teams.lines, team, IS_TOUCHED, person, 1) == 0:
        teams.lines[team, TOUCHED, wp.atomic_add(teams.counters, team, TOUCHED_END, 1)] = person
    new = sets & ~wp.atomic_or(teams.lines, team, REACHED, person, sets)
    if new != 0:  # noqa: SIM102
        if wp.atomic_or(teams.lines, team, FRESH, person, new) == 0:
            teams.lines[team, WAITING, wp.atomic_add(teams.counters, team, WAITING_END, 1)] = person


@wp.func
def expose(
    graph: Graph, teams: SetTeams, team: int, node: int, arc: int, sets: int, labels: wp.array[int]
) -> None:
    """A live arc carries `sets`. Those that borrow past its target's last digit reach them."""
    person = at(graph.neighbours, arc)
    if labels.shape[0] == 0 or at(labels, person) == at(labels, node):
        borrow = sets
        for digit in range(teams.lines.shape[1] - DIGITS):
            start = -((at(teams.spare, person) >> digit) & 1)
            borrow &= ~(wp.atomic_xor(teams.lines, team, DIGITS + digit, person, borrow) ^ start)
        adopt(teams, team, person, borrow)


@wp.func
def pass_on(
    graph: Graph,
    teams: SetTeams,
    team: int,
    member: int,
    world: u64,
    place: int,
    labels: wp.array[int],
) -> None:
    """One `member` of a gang follows its share of the live arcs of the frontier's `place`."""
    node = teams.lines[team, FRONTIER, place]
    sets = teams.lines[team, PASSED, place]
    record = record_of(graph.records, node)
    word = draw(world, i64(node))
    count = throws(graph, record, word)
    if record[2] & 255 == EACH_ARC or teams.lines.shape[1] == DIGITS:
        for throw in range(member, count, teams.gang):
            arc = live_arc(graph, record, world, word, throw, True)
            if arc >= 0:
                expose(graph, teams, team, node, arc, sets, labels)
    else:
        # Two arrivals on one arc must count once, so a thread keeps a bit for each of 64 arcs.
        for first in range(record[0] + 64 * member, record[0] + record[1], 64 * teams.gang):
            hit = u64(0)
            for throw in range(count):
                spot = live_arc(graph, record, world, word, throw, True) - first
                if spot >= 0 and spot < 64 and (hit >> u64(spot)) & u64(1) == u64(0):
                    hit |= u64(1) << u64(spot)
                    expose(graph, teams, team, node, first + spot, sets, labels)


@wp.kernel
def run_sets(
    graph: Graph,
    teams: SetTeams,
    sets: wp.array2d[wp.int32],
    labels: wp.array[wp.int32],
    key: i64,
    first: i64,
    stratum_of: wp.array[wp.int32],
    counts: wp.array3d[wp.int32],
    by_person: wp.array[wp.int64],
) -> None:
    """Teams add up `counts` (cascades, strata, sets) for the cascades from `first` on."""
    team, thread = wp.tid()
    words = (sets.shape[0] + SETS_PER_TEAM - 1) // SETS_PER_TEAM
    for turn in range(team, counts.shape[0] * words, teams.lines.shape[0]):
        row = turn // words
        first_set = (turn - row * words) * SETS_PER_TEAM
        own_sets = wp.min(sets.shape[0] - first_set, SETS_PER_TEAM)
        world = draw(u64(key), first + i64(row))
        for entry in range(thread, own_sets * sets.shape[1], wp.block_dim()):
            seed = sets[first_set + entry % own_sets, entry // own_sets]
            if seed >= 0 and comes(graph, world, seed):
                adopt(teams, team, seed, 1 << (entry % own_sets))
        for _step in range(graph.steps):
            meet()
            size = teams.counters[team, WAITING_END]
            if size == 0:
                break
            for place in range(thread, size, wp.block_dim()):
                node = teams.lines[team, WAITING, place]
                teams.lines[team, FRONTIER, place] = node
                teams.lines[team, PASSED, place] = teams.lines[team, FRESH, node]
                teams.lines[team, FRESH, node] = 0
            meet()
            if thread == 0:
                teams.counters[team, WAITING_END] = 0
            meet()
            for place in range(thread // teams.gang, size, wp.block_dim() // teams.gang):
                pass_on(graph, teams, team, thread & (teams.gang - 1), world, place, labels)
        meet()
        for place in range(thread, teams.counters[team, TOUCHED_END], wp.block_dim()):
            person = teams.lines[team, TOUCHED, place]
            reached = teams.lines[team, REACHED, person]
            for bit in range(own_sets):
                if (reached >> bit) & 1 != 0:
                    wp.atomic_add(counts, row, at(stratum_of, person), first_set + bit, 1)
            if sets.shape[0] == 1 and reached != 0:
                wp.atomic_add(by_person, person, i64(1))
            for line in range(teams.lines.shape[1]):
                if line < TOUCHED or line >= DIGITS:
                    teams.lines[team, line, person] = 0
        meet()
        if thread == 0:
            teams.counters[team, WAITING_END] = 0
            teams.counters[team, TOUCHED_END] = 0
        meet()
