"""The engine for any device: live-edge graphs as sparse tensors, reach as their products."""

from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import UNCUT, Plan
from fairim_torch.engines.interface import BATCHES, in_batches
from fairim_torch.engines.matmul.products import live_matrix, seeded, spread
from fairim_torch.engines.matmul.reach import Batch, Room, reach
from fairim_torch.engines.matmul.tossing import Tosser, word
from fairim_torch.engines.matmul.walks import (
    ForwardWalks,
    ReverseWalks,
    attending,
    first_arc_ladder,
)
from fairim_torch.engines.placed import Placer
from fairim_torch.sparse.csr import CSR, at, crow_indices_of
from fairim_torch.sparse.splitmix import signed
from fairim_torch.sparse.tensor_kernels import places_of, sent

# Peak scratch for one entry of a batch: its share of the hash table, and a round's temporaries.
BYTES_PER_ENTRY = 200
# Far below the 2^31 at which CUDA's sort and sparse products stop. A CPU is quickest in its cache.
MOST_ENTRIES = {"cpu": 2**20, "cuda": 2**27}
# Tossing whole graphs of this size takes about as long as the nearly empty rounds that it saves.
WHOLE_GRAPHS = {"cpu": 2**15, "cuda": 2**22}
# The entries allowed a walk for each of its starts, until the batch shows what it needs.
FIRST_GUESS = 32
# The room of one entry holds so many (world, person, set) of a product, with its temporaries.
CELLS_PER_ENTRY = 6


class MatmulEngine:
    def __init__(self, model: LiveEdgeModel, device: torch.device, scratch: int) -> None:
        self.model, self.device, self._placed = model, device, Placer(device)
        entries = max(1, min(MOST_ENTRIES[device.type], scratch // BYTES_PER_ENTRY))
        self.room = Room(entries, WHOLE_GRAPHS[device.type])
        self._attends = None if model.attends is None else model.attends.to(device)

    @cached_property
    def _reverse(self) -> tuple[Tosser, Tensor, Tensor]:
        ladder, volume = first_arc_ladder(self.model), self.model.volume.long()
        tosser = Tosser(self.model.reverse, False, self.device)
        return tosser, ladder.to(self.device), volume.to(self.device)

    @cached_property
    def _forward(self) -> Tosser:
        return Tosser(self.model.forward, True, self.device)

    @cached_property
    def _spare(self) -> Tensor:
        return self.model.spare[:, None].float().to(self.device)

    def rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        model, (tosser, ladder, volume) = self.model, self._reverse
        walks = ReverseWalks(
            tosser,
            len(numbers),
            max(1, min(FIRST_GUESS, cut, model.nodes)),
            model.deadline,
            None if cut >= UNCUT else volume,
            cut,
            self._placed(plan),
            sent(numbers, self.device),
            ladder,
            model.exclusive,
        )
        lengths = torch.zeros_like(walks.numbers)
        was_cut, parts = torch.zeros_like(lengths, dtype=torch.bool), []
        for batch in reach(walks, self.room):
            own_lengths, col_indices, outgrown = self._sets(batch, volume, cut)
            lengths.index_copy_(0, batch.walks, own_lengths)
            was_cut.index_copy_(0, batch.walks, outgrown)
            parts.append((batch.walks, col_indices))
        crow_indices = crow_indices_of(lengths)
        ordered = lengths.new_empty(sum(len(part) for _, part in parts), dtype=torch.int32)
        for own, col_indices in parts:
            ordered.index_copy_(
                0, places_of(at(crow_indices, own), at(lengths, own), len(col_indices)), col_indices
            )
        return CSR(crow_indices, ordered, model.nodes), was_cut

    def _sets(self, batch: Batch, volume: Tensor, cut: int) -> tuple[Tensor, Tensor, Tensor]:
        """Each lane's length, the col_indices lane by lane, and which lanes were cut."""
        lanes, nodes = batch.unpacked(batch.held)
        outgrown = torch.zeros_like(batch.walks).index_add_(0, lanes, at(volume, nodes)) > cut
        light = at(~outgrown, lanes).nonzero()[:, 0]
        lanes, nodes = attending(self._attends, batch.facts[0], at(lanes, light), at(nodes, light))
        lanes, order = lanes.int().sort(stable=True)
        every = torch.arange(len(batch) + 1, dtype=torch.int32, device=self.device)
        return torch.searchsorted(lanes, every).diff(), at(nodes, order).int(), outgrown

    def simulate(
        self,
        seeds: Tensor,
        key: int,
        cascades: range,
        stratum_of: Tensor,
        strata: int,
        labels: Tensor | None = None,
        batches: int = BATCHES,
    ) -> tuple[Tensor, Tensor]:
        if self.model.thresholds is not None:
            return in_batches(self, seeds, key, cascades, stratum_of, strata, labels, batches)
        people = self.model.nodes
        walks = ForwardWalks(
            self._forward,
            len(cascades),
            max(1, min(FIRST_GUESS * len(seeds), people)),
            self.model.deadline,
            signed(key),
            cascades.start,
            sent(seeds.long(), self.device),
            self._attends,
            None if labels is None else sent(labels, self.device),
        )
        stratum_of = sent(stratum_of, self.device)
        sums = walks.seeds.new_zeros(people + batches * strata)
        for batch in reach(walks, self.room):
            lanes, nodes = batch.unpacked(batch.held)
            row = (batch.walks + cascades.start) % batches * strata + people
            ones = torch.ones_like(nodes)
            sums.index_add_(0, nodes, ones)
            sums.index_add_(0, at(row, lanes).add_(at(stratum_of, nodes)), ones)
        sums = sums.cpu()
        return sums[people:].view(batches, strata), sums[:people]

    def reached(
        self,
        sets: Tensor,
        key: int,
        cascades: range,
        stratum_of: Tensor,
        strata: int,
        labels: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        device, people, tosser = self.device, self.model.nodes, self._forward
        sets, stratum_of = sent(sets, device).long(), sent(stratum_of, device)
        labels = None if labels is None else sent(labels, device)
        numbers = torch.arange(cascades.start, cascades.stop, device=device)
        worlds = word(numbers.new_full((1,), signed(key)), numbers)
        counts = stratum_of.new_zeros(len(worlds), strata, len(sets), dtype=torch.int32)
        by_person = numbers.new_zeros(people)
        # Half of the room is for the graphs, and half for their products.
        half = self.room.entries // 2
        width = max(1, min(len(sets), CELLS_PER_ENTRY * half // people))
        height = max(1, min(half // tosser.graph_size, CELLS_PER_ENTRY * half // (people * width)))
        for row in range(0, len(worlds), height):
            own = worlds[row : row + height]
            matrix = live_matrix(tosser, own, labels)
            for column in range(0, len(sets), width):
                reached = seeded(sets[column : column + width], own, people, self._attends)
                reached = spread(matrix, reached, self._spare, self.model.steps).int()
                counts[row : row + height, :, column : column + width].index_add_(
                    1, stratum_of, reached
                )
                by_person += reached[..., 0].sum(0)
        return counts, by_person
