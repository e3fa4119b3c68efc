"""The engine for any device: live-edge graphs as sparse tensors, reach as their products."""

from dataclasses import replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import (
    ATTENDANCE_COINS,
    COIN_BITS,
    EACH_ARC,
    ROOT_COIN,
    TABLE_BITS,
    Arcs,
)
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan
from fairim_torch.engines.interface import BATCHES, split
from fairim_torch.engines.matmul.reach import reach
from fairim_torch.hardware import Hardware
from fairim_torch.sparse.rows import Rows, at, rows_of, spread, stack, where
from fairim_torch.sparse.splitmix import draw, signed, top_bits


def coin(key: Tensor, counter: Tensor) -> Tensor:
    return top_bits(draw(key, counter), COIN_BITS)


class MatmulEngine:
    def __init__(self, model: LiveEdgeModel, hardware: Hardware) -> None:
        self.model, self.device = model, hardware.device

    def _moved(self, arcs: Arcs) -> Arcs:
        parts = {name: part for name, part in vars(arcs).items() if part is not None}
        return replace(arcs, **{name: part.to(self.device) for name, part in parts.items()})

    @cached_property
    def _reverse(self) -> Arcs:
        return self._moved(self.model.reverse)

    @cached_property
    def _forward(self) -> Arcs:
        return self._moved(self.model.forward)

    def rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[Rows, Tensor]:
        parts = [self._rr_sets(plan, part, cut) for part in numbers.split(2**14)]
        return stack([rows for rows, _ in parts]), torch.cat([was_cut for _, was_cut in parts])

    def _rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[Rows, Tensor]:
        model, arcs, running = self.model, self._reverse, plan.roots.running
        stratum = torch.searchsorted(plan.first_sets, numbers, right=True) - 1
        worlds = draw(signed(plan.key), numbers)
        shift = top_bits(draw(worlds, torch.tensor(ROOT_COIN)), 32).double() * 2.0**-32
        turn = numbers - plan.first_sets[stratum] + shift
        ends = running[plan.roots.strata.offsets]
        point = ends[stratum] + (turn * plan.strides[stratum]).long()
        point = point.minimum(ends[stratum + 1] - 1)
        place = torch.searchsorted(running, point, right=True) - 1
        roots = plan.roots.strata.members[place].long()
        ladder = model.incoming.owners() << 31 | model.first_live
        first = torch.searchsorted(ladder, roots << 31 | point - running[place], right=True)
        worlds, roots, first = (part.to(self.device) for part in (worlds, roots, first))
        heft, weight = model.heft.to(self.device).long(), torch.zeros_like(roots)

        def neighbours(walks: Tensor, nodes: Tensor) -> tuple[Tensor, Tensor]:
            weight.index_add_(0, walks, heft[nodes])
            light = (weight[walks] <= cut).nonzero()[:, 0]
            place, arc = _live(arcs, worlds[walks[light]], nodes[light], False)
            place = light[place]
            own = walks[place]
            tossed = (nodes[place] != roots[own]) | (arc > first[own]) & (not model.exclusive)
            begun = (nodes == roots[walks]).nonzero()[:, 0]
            arc = torch.cat([arc[tossed], first[walks[begun]]])
            return torch.cat([place[tossed], begun]), arcs.neighbours.members[arc]

        every = torch.arange(len(roots), device=self.device)
        walks, nodes = reach(every, roots, model.nodes, model.steps, neighbours, 8 * len(roots))
        was_cut = weight.zero_().index_add_(0, walks, heft[nodes]) > cut
        kept = ~was_cut[walks] & self._attend(worlds[walks], nodes)
        return rows_of(walks[kept], nodes[kept], len(roots), model.nodes), was_cut

    def _attend(self, worlds: Tensor, nodes: Tensor) -> Tensor:
        if self.model.attends is None:
            return nodes >= 0
        streams = draw(worlds, worlds.new_full((), ATTENDANCE_COINS))
        return coin(streams, nodes) < self.model.attends.to(self.device)[nodes]

    def simulate(
        self,
        seeds: Tensor,
        key: int,
        cascades: range,
        stratum_of: Tensor,
        strata: int,
        labels: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        seeds, stratum_of = seeds.long().to(self.device), stratum_of.to(self.device)
        labels = None if labels is None else labels.to(self.device)
        by_batch, by_person = seeds.new_zeros(BATCHES * strata), seeds.new_zeros(self.model.nodes)
        for own in split(cascades, 1 + len(cascades) * self.model.nodes // 2**22):
            numbers = torch.arange(own.start, own.stop, device=self.device)
            walks, nodes = self._reached(seeds, draw(signed(key), numbers), labels)
            places = numbers[walks] % BATCHES * strata + stratum_of[nodes]
            by_batch.index_add_(0, places, torch.ones_like(nodes))
            by_person.index_add_(0, nodes, torch.ones_like(nodes))
        return by_batch.view(BATCHES, strata).cpu(), by_person.cpu()

    def _reached(
        self, seeds: Tensor, worlds: Tensor, labels: Tensor | None
    ) -> tuple[Tensor, Tensor]:
        def neighbours(walks: Tensor, nodes: Tensor) -> tuple[Tensor, Tensor]:
            place, arc = _live(self._forward, worlds[walks], nodes, True)
            targets = self._forward.neighbours.members[arc]
            if labels is None:
                return place, targets
            inside = labels[targets] == labels[nodes[place]]
            return place[inside], targets[inside]

        walks = torch.arange(len(worlds), device=self.device).repeat_interleave(len(seeds))
        nodes = seeds.repeat(len(worlds))
        come = self._attend(worlds[walks], nodes)
        people, steps = self.model.nodes, self.model.steps
        return reach(walks[come], nodes[come], people, steps, neighbours, 8 * len(walks))


def _live(arcs: Arcs, worlds: Tensor, nodes: Tensor, forward: bool) -> tuple[Tensor, Tensor]:
    """The live arcs of each node in its world: (place in `nodes`, arc)."""
    offsets = arcs.neighbours.offsets
    words, table = draw(worlds, nodes), at(arcs.table, nodes).long()
    first, last = at(offsets, nodes), at(offsets[1:], nodes)
    coins = table << TABLE_BITS | top_bits(words, TABLE_BITS)
    counts = torch.searchsorted(arcs.cuts, coins, right=True)
    counts += at(arcs.fewest - arcs.starts, table)
    counts = torch.where(table == EACH_ARC, last - first, counts)
    throw, place = spread(torch.zeros_like(counts), counts)
    words, first = at(words, place), at(first, place)
    spot = top_bits(draw(words, throw), 53).double().mul_(2.0**-53)
    arc = first + spot.mul_(at(at(arcs.span, nodes), place)).long()
    hit = arc < at(last, place)
    if arcs.high is not None and len(arcs.high):
        each_arc = at(table == EACH_ARC, place)
        own = (first + throw) * each_arc
        if arcs.low is not None and forward:
            words = draw(at(worlds, place), at(arcs.neighbours.members, own))
        coins = coin(words, throw if arcs.low is None else torch.zeros_like(throw))
        lowest = 0 if arcs.low is None else at(arcs.low, own)
        hit = torch.where(each_arc, (coins >= lowest) & (coins < at(arcs.high, own)), hit)
        arc = torch.where(each_arc, own, arc)
    return where(place, hit), where(arc, hit)
