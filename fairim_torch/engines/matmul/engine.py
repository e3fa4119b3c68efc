"""The engine for any device: live-edge graphs as sparse tensors, reach as their products."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import EACH_ARC, TABLE_BITS, Darts, prepare_darts
from fairim_torch.diffusion.live_edge import COIN_BITS, LiveEdgeModel, Outgoing
from fairim_torch.diffusion.plan import ATTENDANCE_COINS, ROOT_COIN, Drawn, Plan, join
from fairim_torch.engines.interface import BATCHES
from fairim_torch.engines.matmul.reach import Neighbours, flood, reach
from fairim_torch.hardware import Hardware, is_out_of_memory
from fairim_torch.sparse.rows import Rows, at, rows_of, spread
from fairim_torch.sparse.splitmix import draw, top_bits

# Peak scratch for one entry of a batch, or one arc next to its frontier: some 25 int64s.
BYTES_PER_ENTRY = 200
# Sparse products on CUDA index with 32 bits.
LARGEST_BATCH = 2**30
# A CPU is quickest while a batch stays in its cache.
CPU_BATCH = 2**21

T = TypeVar("T")


def coin(key: Tensor, counter: Tensor) -> Tensor:
    return top_bits(draw(key, counter), COIN_BITS)


class MatmulEngine:
    def __init__(self, cascade: LiveEdgeModel, hardware: Hardware) -> None:
        self.cascade, self.hardware = cascade, hardware
        limit = CPU_BATCH if cascade.device.type == "cpu" else LARGEST_BATCH
        self.batch_entries = min(limit, hardware.scratch // BYTES_PER_ENTRY)

    @cached_property
    def _darts(self) -> Darts:
        return prepare_darts(self.cascade)

    def _batches(
        self, task: Callable[[range], T], whole: range, entries_each: float
    ) -> Iterator[T]:
        """Run `task` over `whole` in batches that fit; on running out, halve and retry."""
        done = 0
        while True:
            batch = whole[done : done + max(1, int(self.batch_entries / entries_each))]
            try:
                with self.hardware.all_threads():
                    result = task(batch)
            except (RuntimeError, MemoryError) as error:
                if not is_out_of_memory(error) or len(batch) <= 1:
                    raise
                self.batch_entries = int(len(batch) * entries_each / 2)
                continue
            yield result
            done += len(batch)
            if done == len(whole):
                return

    def draw(self, plan: Plan, slices: range, row_length: float, merged: bool) -> Drawn:
        def tidy(drawn: Drawn) -> Drawn:
            return drawn.merged(self.cascade.kernels) if merged else drawn

        if plan.hubs is not None:
            hubs, cascade = plan.hubs, self.cascade
            each = cascade.nodes * len(hubs) + cascade.incoming.entries
            parts = list(
                self._batches(
                    lambda own: tidy(self._shared(plan, own, hubs, row_length)), slices, each
                )
            )
        else:
            _, roots, keys, cells = self._roots(plan, slices)

            def task(own: range) -> Drawn:
                part = slice(own.start, own.stop)
                walks = torch.arange(len(own), device=roots.device)
                live = self._live_neighbours(keys[part])
                found = self._reverse(walks, roots[part], keys[part], live, row_length)
                return tidy(self._drawn(*found, cells[part]))

            parts = list(self._batches(task, range(len(roots)), row_length))
        return tidy(join(parts)) if len(parts) > 1 else parts[0]

    def _roots(self, plan: Plan, slices: range) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Each row's slice (counted from the first), root, own key and cell."""
        cells = len(plan.counts)
        edges = torch.arange(slices.start, slices.stop + 1, device=self.cascade.device)
        cuts = edges[:, None] * plan.counts // plan.slices
        turn, run = spread(cuts[:-1].flatten(), cuts.diff(dim=0).flatten())
        cell, sizes = run % cells, plan.cells.lengths
        keys = draw(plan.key, at(plan.first_rows, cell) + turn)
        at_random = top_bits(draw(keys, turn.new_full((), ROOT_COIN)), 62)
        in_rounds = turn < at(plan.counts // sizes * sizes, cell)
        place = torch.where(in_rounds, turn, at_random) % at(sizes, cell)
        roots = at(plan.cells.members, at(plan.cells.offsets, cell) + place).long()
        return run // cells, roots, keys, cell.int()

    def _live_neighbours(self, keys: Tensor) -> Neighbours:
        return lambda walks, nodes: self._live_sources(at(keys, walks), nodes)

    def _live_sources(self, keys: Tensor, nodes: Tensor) -> tuple[Tensor, Tensor]:
        """The live in-arcs of each node in the world of its key: (place in `nodes`, source)."""
        darts, incoming = self._darts, self.cascade.incoming
        words, table = draw(keys, nodes), at(darts.table, nodes).long()
        first, last = at(incoming.offsets, nodes), at(incoming.offsets[1:], nodes)
        coins = table << TABLE_BITS | top_bits(words, TABLE_BITS)
        counts = torch.searchsorted(darts.cuts, coins, right=True)
        counts += at(darts.fewest - darts.starts, table)
        if darts.high is not None:
            counts = torch.where(table == EACH_ARC, last - first, counts)
        throw, place = spread(torch.zeros_like(counts), counts)
        words, first = at(words, place), at(first, place)
        spot = top_bits(draw(words, throw), 53).double().mul_(2.0**-53)
        arcs = first + spot.mul_(at(at(darts.span, nodes), place)).long()
        hit = arcs < at(last, place)
        if darts.high is not None:
            each_arc = at(table == EACH_ARC, place)
            own = (first + throw) * each_arc
            coins = coin(words, throw if darts.low is None else torch.zeros_like(throw))
            lowest = 0 if darts.low is None else at(darts.low, own)
            hit = torch.where(each_arc, (coins >= lowest) & (coins < at(darts.high, own)), hit)
            arcs = torch.where(each_arc, own, arcs)
        landed = hit.nonzero()[:, 0]
        return at(place, landed), at(incoming.members, at(arcs, landed)).long()

    def _reverse(
        self, walks: Tensor, roots: Tensor, keys: Tensor, neighbours: Neighbours, row_length: float
    ) -> tuple[Tensor, Tensor]:
        people, steps = self.cascade.nodes, self.cascade.steps
        found = reach(walks, roots, people, steps, neighbours, row_length * len(keys))
        return self._attending(*found, keys)

    def _attending(self, walks: Tensor, nodes: Tensor, keys: Tensor) -> tuple[Tensor, Tensor]:
        if self.cascade.attends is None:
            return walks, nodes
        streams = draw(keys, keys.new_full((), ATTENDANCE_COINS))
        present = (coin(streams[walks], nodes) < self.cascade.attends[nodes]).nonzero()[:, 0]
        return walks[present], nodes[present]

    def _drawn(
        self, walks: Tensor, members: Tensor, cells: Tensor, cores: Rows | None = None
    ) -> Drawn:
        people = self.cascade.nodes
        rows = rows_of(walks, members, len(cells), people + (0 if cores is None else len(cores)))
        return Drawn(rows, cells, torch.ones_like(cells, dtype=torch.float64), people, cores)

    def _shared(self, plan: Plan, slices: range, hubs: Tensor, row_length: float) -> Drawn:
        """Rows of whole live-edge graphs, one a slice, with each hub's core stored once."""
        people, worlds, device = self.cascade.nodes, len(slices), self.cascade.device
        world_keys = draw(plan.key, torch.arange(slices.start, slices.stop, device=device))
        everyone = torch.arange(worlds * people, device=device)
        target, source = self._live_sources(world_keys[everyone // people], everyone % people)
        live = rows_of(target, target - target % people + source, len(everyone), len(everyone))
        starts = everyone[::people, None] + hubs
        reached = flood(live, starts).view(worlds, people, len(hubs))
        inside = flood(self.cascade.kernels.transpose(live)[0], starts).view(reached.shape)
        repeats = (inside & reached)[:, hubs].tril(-1).any(2)
        inside &= ~repeats[:, None]
        largest, core_of = (reached * inside.sum(1, keepdim=True)).max(2)

        world, roots, _, cells = self._roots(plan, slices)
        has_core = largest[world, roots] > 0
        core = world * len(hubs) + core_of[world, roots]
        by_core = inside.transpose(1, 2).reshape(-1, people)

        def outside(walks: Tensor, nodes: Tensor) -> Tensor:
            return (~(has_core[walks] & by_core[core[walks], nodes])).nonzero()[:, 0]

        def neighbours(walks: Tensor, nodes: Tensor) -> tuple[Tensor, Tensor]:
            block_rows = world[walks] * people + nodes
            first = live.offsets[block_rows]
            arcs, place = spread(first, live.offsets[block_rows + 1] - first)
            kept = outside(walks[place], source[arcs])
            return place[kept], source[arcs[kept]]

        started = outside(torch.arange(len(roots), device=device), roots)
        walks, members = self._reverse(
            started, roots[started], world_keys[world], neighbours, row_length
        )
        named = has_core.nonzero()[:, 0]
        walks, order = torch.cat([walks, named]).sort(stable=True)
        members = torch.cat([members, people + core[named]])[order]
        core_keys = world_keys[:, None].expand(-1, len(hubs)).flatten()
        numbers, inner = by_core.nonzero().unbind(1)
        cores = self._attending(numbers, inner, core_keys)
        return self._drawn(walks, members, cells, rows_of(*cores, len(by_core), people))

    def simulate(
        self,
        outgoing: Outgoing,
        seeds: Tensor,
        key: int,
        cascades: range,
        cell_of: Tensor,
        cells: int,
    ) -> tuple[Tensor, Tensor]:
        people, arcs, seeds = self.cascade.nodes, outgoing.arcs, seeds.sort().values

        by_batch, by_person = seeds.new_zeros(BATCHES * cells), seeds.new_zeros(people)

        def run(part: range, share: float) -> None:
            """`share` is the part of the network that a cascade is expected to reach."""

            def task(own: range) -> tuple[Tensor, Tensor]:
                numbers = torch.arange(own.start, own.stop, device=seeds.device)
                walks, nodes = self._forward(outgoing, seeds, draw(key, numbers), share)
                return at(numbers % BATCHES * cells, walks) + at(cell_of, nodes), nodes

            for places, nodes in self._batches(task, part, max(1.0, whole * share)):
                by_batch.index_add_(0, places, torch.ones_like(nodes))
                by_person.index_add_(0, nodes, torch.ones_like(nodes))

        # The first batch is sized for the worst case, the others by what it reached.
        whole = people + arcs.entries
        first = max(1, min(BATCHES, self.batch_entries // whole))
        run(cascades[:first], 1.0)
        if len(cascades) > first:
            run(cascades[first:], min(1.0, 2 * int(by_person.sum()) / first / people))
        return by_batch.view(BATCHES, cells), by_person

    def _forward(
        self, outgoing: Outgoing, seeds: Tensor, keys: Tensor, share: float
    ) -> tuple[Tensor, Tensor]:
        """Whom the seeds reach in the world of each key, as (place in `keys`, person)."""
        people, arcs = self.cascade.nodes, outgoing.arcs

        def neighbours(walks: Tensor, nodes: Tensor) -> tuple[Tensor, Tensor]:
            first = at(arcs.offsets, nodes)
            arc, place = spread(first, at(arcs.offsets[1:], nodes) - first)
            counters = arc if outgoing.low is None else at(arcs.members, arc)
            coins = coin(at(at(keys, walks), place), counters)
            lowest = 0 if outgoing.low is None else at(outgoing.low, arc)
            live = ((coins >= lowest) & (coins < at(outgoing.high, arc))).nonzero()[:, 0]
            return at(place, live), at(arcs.members, at(arc, live))

        walks = torch.arange(len(keys), device=seeds.device)[:, None].expand(-1, len(seeds))
        starts = self._attending(walks.flatten(), seeds.repeat(len(keys)), keys)
        return reach(*starts, people, self.cascade.steps, neighbours, share * people * len(keys))
