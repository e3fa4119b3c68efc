"""A Markov chain over p, the background, and the live arcs that could have made a pilot.

Each arc is live with chance p x its weight, and each person adopts alone with chance `background`.
A path of live arcs from a seed or a lone adopter reaches a person. The chain keeps to the worlds
that reach everyone who adopted and nobody who refused. The coins of those who refused are known
to have failed, so they are summed out: they are the likelihood of the people reached.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fairim_torch.pilots.pilot import Pilot
from fairim_torch.sparse.compiled import borrowing, kernel

SEED, ADOPTED, REFUSED, UNCHECKED = range(4)
# In `World.via`, in place of an arc.
ROOT, UNREACHED = -1, -2
# Jeffreys' prior, Beta(1/2, 1/2), whose intervals keep their coverage for chances near 0.
PRIOR = 0.5
# Keeps a chance and its complement above the rounding of float64.
LEAST_CHANCE = 1e-10
# A running product moves into its logarithm here, well before it would underflow.
LEAST_PRODUCT = 1e-200
# A leap costs as much as the rest of a sweep, and most pilots gain little from it.
SWEEPS_BETWEEN_LEAPS = 3


class Graph(NamedTuple):
    """Arcs by target, as `offsets` delimits them. `out_arcs` lists their numbers by source."""

    offsets: NDArray
    sources: NDArray
    targets: NDArray
    weights: NDArray
    out_offsets: NDArray
    out_arcs: NDArray
    status: NDArray


class World(NamedTuple):
    """The coins, and a forest that proves who is reached: `via` is each person's arc in it."""

    live: NDArray
    alone: NDArray
    via: NDArray
    # Scratch: a list of people, and the arc by which a backward search met each.
    queue: NDArray
    toward: NDArray


def graph_of(pilot: Pilot) -> Graph:
    """The pilot without the arcs that cannot matter: into seeds, or out of those who refused."""
    known = [pilot.seeds, pilot.adopted, pilot.checked]
    status = np.select(known, [SEED, ADOPTED, REFUSED], UNCHECKED).astype(np.int8)
    arcs = pilot.ties.tocoo()
    kept = (status[arcs.col] != REFUSED) & (status[arcs.row] != SEED)
    sources, targets = arcs.col[kept].astype(np.int32), arcs.row[kept].astype(np.int32)

    def offsets(ends: NDArray) -> NDArray:
        return np.append(0, np.bincount(ends, minlength=len(status)).cumsum())

    by_source = offsets(sources), np.argsort(sources, kind="stable")
    return Graph(offsets(targets), sources, targets, arcs.data[kept], *by_source, status)


def empty_world(graph: Graph) -> World:
    """No arc is live, and only the seeds start anything."""
    via, queue, toward = np.full((3, len(graph.status)), UNREACHED, np.int64)
    return World(np.zeros(len(graph.sources), bool), graph.status == SEED, via, queue, toward)


def first_world(graph: Graph) -> World:
    """Shortest paths from the seeds to the adopters. Those to whom none leads adopt alone."""
    world = empty_world(graph)
    world.live[:] = graph.status[graph.targets] != REFUSED
    _reach(graph, world)
    people = np.flatnonzero(graph.status == ADOPTED)
    world.alone[people[world.via[people] == UNREACHED]] = True
    world.live[:] = False
    while len(people):
        arcs = world.via[people]
        arcs = arcs[arcs >= 0]
        arcs = arcs[~world.live[arcs]]
        world.live[arcs] = True
        people = np.unique(graph.sources[arcs])
    return world


@kernel
def advance(
    graph: Graph, world: World, spare: World, fixed: float, rng: Generator, trace: NDArray
) -> None:
    """Run a sweep for each row of `trace`, (sweeps, 4), and write there p, the background, the
    live arcs out of people reached, and the lone adopters. On entry its last row is the state to
    go on from. A negative `fixed` background is fitted."""
    status = graph.status
    others, unchecked = len(status) - _count(graph, SEED), _count(graph, UNCHECKED)
    for sweep in range(len(trace)):
        passed, failed, lone = _tally(graph, world, trace[sweep - 1, 0], rng)
        p = _inside(rng.beta(PRIOR + passed, PRIOR + failed))
        background = fixed
        if fixed < 0:
            background = _inside(rng.beta(PRIOR + lone, PRIOR + others - lone))
        # The draw of p summed these coins out, so they must follow it.
        for arc in range(len(world.live) if unchecked else 0):
            if world.via[graph.sources[arc]] == UNREACHED and status[graph.targets[arc]] != REFUSED:
                world.live[arc] = rng.random() < p * graph.weights[arc]
        for person in range(len(status)):
            if status[person] == ADOPTED or status[person] == UNCHECKED:
                _redraw(graph, world, person, p, background, rng)
        if sweep % SWEEPS_BETWEEN_LEAPS == 0:
            p, background = _leap(graph, world, spare, p, background, fixed < 0, rng)
        trace[sweep, 0], trace[sweep, 1] = p, background
        trace[sweep, 2], trace[sweep, 3] = passed, lone


@kernel
def cascade(graph: Graph, world: World, p: float, background: float, rng: Generator) -> None:
    """Simulate a pilot into `world.via`. The graph must be one in which nobody refused."""
    end = 0
    for person in range(len(graph.status)):
        world.via[person] = UNREACHED
        if graph.status[person] == SEED or rng.random() < background:
            world.via[person], world.queue[end] = ROOT, person
            end += 1
    at = 0
    while at < end:
        person = world.queue[at]
        at += 1
        for place in range(graph.out_offsets[person], graph.out_offsets[person + 1]):
            arc = graph.out_arcs[place]
            friend = graph.targets[arc]
            if world.via[friend] == UNREACHED and rng.random() < p * graph.weights[arc]:
                world.via[friend], world.queue[end] = arc, friend
                end += 1


@borrowing
def _inside(chance: float) -> float:
    return min(max(chance, LEAST_CHANCE), 1 - LEAST_CHANCE)


@borrowing
def _count(graph: Graph, status: int) -> int:
    count = 0
    for own in graph.status:
        count += own == status
    return count


@borrowing
def _spread(graph: Graph, world: World, end: int) -> int:
    """Extend `queue[:end]` by all whom its live arcs newly reach. Returns its new length."""
    at = 0
    while at < end:
        person = world.queue[at]
        at += 1
        for place in range(graph.out_offsets[person], graph.out_offsets[person + 1]):
            arc = graph.out_arcs[place]
            if world.live[arc] and world.via[graph.targets[arc]] == UNREACHED:
                world.via[graph.targets[arc]], world.queue[end] = arc, graph.targets[arc]
                end += 1
    return end


@borrowing
def _reach(graph: Graph, world: World) -> int:
    """Grow the forest anew, breadth first so that its paths are short. Returns its size."""
    end = 0
    for person in range(len(world.via)):
        world.via[person] = ROOT if world.alone[person] else UNREACHED
        if world.alone[person]:
            world.queue[end] = person
            end += 1
    return _spread(graph, world, end)


@borrowing
def _log_likelihood(graph: Graph, world: World, count: int, p: float) -> float:
    """The log of the chance that `queue[:count]` pass the message to nobody who refused."""
    total, chance = 0.0, 1.0
    for at in range(count):
        person = world.queue[at]
        for place in range(graph.out_offsets[person], graph.out_offsets[person + 1]):
            arc = graph.out_arcs[place]
            if graph.status[graph.targets[arc]] == REFUSED:
                chance *= 1 - p * graph.weights[arc]
                if chance < LEAST_PRODUCT:
                    total, chance = total + math.log(chance), 1.0
    return total + math.log(chance)


@borrowing
def _tally(graph: Graph, world: World, p: float, rng: Generator) -> tuple[int, int, int]:
    """The tries that passed, those that failed, and the lone adopters. An uncertain arc that is
    not live was a try only if it exists, which is drawn here."""
    passed = failed = lone = 0
    for at in range(_reach(graph, world)):
        person = world.queue[at]
        lone += world.alone[person] and graph.status[person] != SEED
        for place in range(graph.out_offsets[person], graph.out_offsets[person + 1]):
            arc = graph.out_arcs[place]
            weight = graph.weights[arc]
            if world.live[arc]:
                passed += 1
            elif weight == 1 or rng.random() * (1 - weight * p) < weight * (1 - p):
                failed += 1
    return passed, failed, lone


@borrowing
def _reroute(graph: Graph, world: World, start: int, lost: int) -> int:
    """Hang `start` from a root by any live path. If none is left, unreach all who lead to it, and
    add them to `queue[:lost]`. Returns the new length of that."""
    via, queue, toward = world.via, world.queue, world.toward
    queue[lost], toward[start] = start, ROOT
    at, end, rooted = lost, lost + 1, False
    while at < end and not rooted:
        person = top = queue[at]
        at += 1
        while via[top] >= 0:
            top = graph.sources[via[top]]
        rooted = via[top] == ROOT
        if rooted:
            while person != start:
                arc = toward[person]
                person = graph.targets[arc]
                via[person] = arc
        else:
            for arc in range(graph.offsets[person], graph.offsets[person + 1]):
                friend = graph.sources[arc]
                if world.live[arc] and via[friend] != UNREACHED and toward[friend] == UNREACHED:
                    toward[friend], queue[end] = arc, friend
                    end += 1
    for at in range(lost, end):
        toward[queue[at]] = UNREACHED
        if not rooted:
            via[queue[at]] = UNREACHED
    return lost if rooted else end


@borrowing
def _cut(graph: Graph, world: World, person: int) -> bool:
    """Unreach `person` and all who depend on them. Stops, with True, if that loses an adopter."""
    world.via[person], world.queue[0] = UNREACHED, person
    at, lost = 0, np.int64(1)
    while at < lost:
        person = world.queue[at]
        at += 1
        if graph.status[person] == ADOPTED:
            return True
        for place in range(graph.out_offsets[person], graph.out_offsets[person + 1]):
            arc = graph.out_arcs[place]
            if world.live[arc] and world.via[graph.targets[arc]] == arc:
                lost = _reroute(graph, world, np.int64(graph.targets[arc]), lost)
    return False


@borrowing
def _toss(
    graph: Graph,
    world: World,
    person: int,
    needed: bool,
    p: float,
    background: float,
    rng: Generator,
) -> int:
    """Toss an unreached person's coins; if `needed`, given that one which could reach them is
    live. Returns what does reach them, for `via`."""
    first, last = graph.offsets[person], graph.offsets[person + 1]
    # This one number picks the first such coin that is live, if any is.
    pick, none = rng.random(), 1 - background
    if needed:
        for arc in range(first, last):
            if world.via[graph.sources[arc]] != UNREACHED:
                none *= 1 - p * graph.weights[arc]
        pick, none = pick * (1 - none), 1 - background
    found = world.alone[person] = pick < 1 - none
    for arc in range(first, last):
        if found or world.via[graph.sources[arc]] == UNREACHED:
            world.live[arc] = rng.random() < p * graph.weights[arc]
        else:
            none *= 1 - p * graph.weights[arc]
            found = world.live[arc] = pick < 1 - none
    if world.alone[person]:
        return ROOT
    for arc in range(first, last if found else first):
        friend = np.int64(graph.sources[arc])
        # The friend may itself depend on this person.
        passes = world.live[arc] and world.via[friend] != UNREACHED
        if passes and _reroute(graph, world, friend, np.int64(0)) == 0:
            return arc
    return UNREACHED


@borrowing
def _redraw(
    graph: Graph, world: World, person: int, p: float, background: float, rng: Generator
) -> None:
    """Update one person's coins: a Gibbs step if an adopter depends on them, else Metropolis."""
    was_reached = world.via[person] != UNREACHED
    needed = was_reached and _cut(graph, world, person)
    via = _toss(graph, world, person, needed, p, background, rng)
    # This ends, because each failure rules out a friend.
    while needed and via == UNREACHED:
        via = _toss(graph, world, person, needed, p, background, rng)
    if via == UNREACHED:
        return
    world.via[person], world.queue[0] = via, person
    count = _spread(graph, world, np.int64(1))
    # The newly reached must have failed with everyone who refused.
    if not was_reached and math.log1p(-rng.random()) > _log_likelihood(graph, world, count, p):
        for at in range(count):
            world.via[world.queue[at]] = UNREACHED
        world.alone[person] = False
        for arc in range(graph.offsets[person], graph.offsets[person + 1]):
            world.live[arc] &= world.via[graph.sources[arc]] == UNREACHED


@borrowing
def _leap(
    graph: Graph,
    world: World,
    spare: World,
    p: float,
    background: float,
    fitted: bool,
    rng: Generator,
) -> tuple[float, float]:
    """A Metropolis step of p or the background that takes the coins along. Where the coins say far
    more than the pilot does, as when everyone adopted, a draw given the coins barely moves."""
    new_p, new_background = p, background
    if fitted and rng.random() < 0.5:
        new_background, odds = _step(background, rng)
        odds += _count(graph, REFUSED) * math.log((1 - new_background) / (1 - background))
    else:
        new_p, odds = _step(p, rng)
    _shift(graph, world, spare, p, new_p, background, new_background, rng)
    count = _reach(graph, spare)
    for person in range(len(graph.status)):
        if graph.status[person] == ADOPTED and spare.via[person] == UNREACHED:
            return p, background
    odds += _log_likelihood(graph, spare, count, new_p)
    if math.log1p(-rng.random()) > odds - _log_likelihood(graph, world, _reach(graph, world), p):
        return p, background
    _shift(graph, spare, world, p, p, background, background, rng)
    return new_p, new_background


@borrowing
def _step(chance: float, rng: Generator) -> tuple[float, float]:
    """A symmetric step in log odds, of any scale from 0.01 to 3, and the prior's log ratio."""
    step = math.copysign(0.01 * 300 ** rng.random(), rng.random() - 0.5)
    new = _inside(1 / (1 + (1 - chance) / chance * math.exp(step)))
    return new, PRIOR * math.log(new * (1 - new) / (chance * (1 - chance)))


@borrowing
def _shift(
    graph: Graph,
    old: World,
    new: World,
    p: float,
    new_p: float,
    background: float,
    new_background: float,
    rng: Generator,
) -> None:
    """Copy the coins to `new`, turning as few as it takes to give them the new chances."""
    for arc in range(len(old.live)):
        new.live[arc] = old.live[arc]
        if new_p != p and graph.status[graph.targets[arc]] != REFUSED:
            weight = graph.weights[arc]
            new.live[arc] = _shifted(old.live[arc], p * weight, new_p * weight, rng)
    for person in range(len(old.alone)):
        new.alone[person] = old.alone[person]
        if new_background != background and graph.status[person] in (ADOPTED, UNCHECKED):
            new.alone[person] = _shifted(old.alone[person], background, new_background, rng)


@borrowing
def _shifted(heads: bool, chance: float, new: float, rng: Generator) -> bool:
    if heads:
        return new >= chance or rng.random() * chance < new
    return new > chance and rng.random() * (1 - chance) < new - chance
