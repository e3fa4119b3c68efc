"""What an engine must return, written out from `diffusion.coins` and `diffusion.plan`.

It tosses a whole live-edge graph for every set and cascade, in Python's own integers.
"""

from bisect import bisect_right
from collections import Counter

from fairim_torch.diffusion.coins import (
    ATTENDANCE_COINS,
    COIN_BITS,
    EACH_ARC,
    ROOT_COIN,
    TABLE_BITS,
)
from fairim_torch.engines.interface import BATCHES


def draw(key, counter):
    word = (key + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def coin(key, counter):
    return draw(key, counter) >> 64 - COIN_BITS


class Lists:
    """The tensors of an `Arcs`, as lists."""

    def __init__(self, arcs, outward):
        self.outward = outward
        self.crow_indices, self.ends = (
            arcs.neighbours.crow_indices.tolist(),
            arcs.neighbours.col_indices.tolist(),
        )
        for name in ("table", "span", "starts", "fewest", "cuts", "low", "high"):
            setattr(self, name, None if (part := getattr(arcs, name)) is None else part.tolist())

    def live(self, world, node):
        """The node's live arcs."""
        own, word = range(self.crow_indices[node], self.crow_indices[node + 1]), draw(world, node)
        table = self.table[node]
        if table != EACH_ARC:
            value = table << TABLE_BITS | word >> 64 - TABLE_BITS
            arrivals = self.fewest[table] + bisect_right(self.cuts, value) - self.starts[table]
            spots = (
                int((draw(word, i) >> 11) * 2.0**-53 * self.span[node]) for i in range(arrivals)
            )
            return {own[spot] for spot in spots if spot < len(own)}
        if self.low is None:
            return {arc for i, arc in enumerate(own) if coin(word, i) < self.high[arc]}
        coins = {a: coin(draw(world, self.ends[a] if self.outward else node), 0) for a in own}
        return {arc for arc in own if self.low[arc] <= coins[arc] < self.high[arc]}


def within_steps(starts, neighbours_of, steps):
    reached, frontier = set(starts), set(starts)
    for _ in range(steps):
        frontier = {other for node in frontier for other in neighbours_of(node)} - reached
        reached |= frontier
    return reached


def adopters(model, seeds, targets_of):
    """In each step, all adopt who have as many live arcs from adopters as their threshold."""
    thresholds = [1] * model.nodes if model.thresholds is None else model.thresholds.tolist()
    reached, new, arcs = set(seeds), set(seeds), Counter()
    for _ in range(model.steps):
        arcs.update(target for node in new for target in targets_of(node))
        new = {person for person, count in arcs.items() if count >= thresholds[person]} - reached
        reached |= new
    return reached


def who_comes(model, world, people):
    if model.attends is None:
        return sorted(people)
    stream, attends = draw(world, ATTENDANCE_COINS), model.attends.tolist()
    return sorted(person for person in people if coin(stream, person) < attends[person])


def start_of(model, plan, number):
    """A set's world, root and first live arc."""
    world, first_sets = draw(plan.key, number), plan.first_sets.tolist()
    stratum = bisect_right(first_sets, number) - 1
    turn = number - first_sets[stratum] + (draw(world, ROOT_COIN) >> 32) * 2.0**-32
    point = min(int(turn * float(plan.strides[stratum])), int(plan.roots.lengths[stratum]) - 1)
    point += int(plan.roots.lengths[:stratum].sum())
    running = plan.roots.running.tolist()
    place = bisect_right(running, point) - 1
    root = int(plan.roots.strata.col_indices[place])
    first, last = model.incoming.crow_indices[root : root + 2].tolist()
    return (
        world,
        root,
        first + bisect_right(model.first_live[first:last].tolist(), point - running[place]),
    )


def rr_sets(model, plan, numbers, cut):
    """Each set's people in order, and whether it was cut."""
    arcs, volume = Lists(model.reverse, False), model.volume.tolist()

    def one(world, root, first):
        def sources(node):
            live = arcs.live(world, node)
            if node == root:
                live = {first} | {arc for arc in live if arc > first and not model.exclusive}
            return [arcs.ends[arc] for arc in live]

        people = within_steps([root], sources, model.steps)
        outgrown = sum(volume[person] for person in people) > cut
        return [] if outgrown else who_comes(model, world, people), outgrown

    sets = [one(*start_of(model, plan, number)) for number in numbers.tolist()]
    return [people for people, _ in sets], [outgrown for _, outgrown in sets]


def simulate(model, seeds, key, cascades, stratum_of, strata, labels=None):
    arcs, stratum_of = Lists(model.forward, True), stratum_of.tolist()
    labels = [0] * model.nodes if labels is None else labels.tolist()
    by_batch, by_person = [[0] * strata for _ in range(BATCHES)], [0] * model.nodes
    for cascade in cascades:
        world = draw(key, cascade)

        def targets(node, world=world):
            ends = [arcs.ends[arc] for arc in arcs.live(world, node)]
            return [end for end in ends if labels[end] == labels[node]]

        for person in adopters(model, who_comes(model, world, seeds.tolist()), targets):
            by_batch[cascade % BATCHES][stratum_of[person]] += 1
            by_person[person] += 1
    return by_batch, by_person
