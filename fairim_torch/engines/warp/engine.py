"""The engine for a GPU: a few launches draw a whole batch of RR sets, and one runs the cascades."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import EACH_ARC, Arcs
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan
from fairim_torch.engines.interface import BATCHES, in_batches
from fairim_torch.engines.placed import PlacedPlan, Placer
from fairim_torch.engines.warp import LONGEST_ARRAY, kernels, set_kernels
from fairim_torch.engines.warp.launching import check_device, launch, struct
from fairim_torch.errors import FairimError
from fairim_torch.sparse.csr import CSR, crow_indices_of, stack
from fairim_torch.sparse.splitmix import signed
from fairim_torch.sparse.tensor_kernels import sent

# A set's places in the store, and its entries in `kernels.Sets` and the like.
BYTES_PER_SET = 4 * kernels.SHORT + 64
# Queues for the long sets. Short ones let many teams run; those that outgrow them get full ones.
FIRST_QUEUE = 2**14
WARP_THREADS = 32


@dataclass(frozen=True)
class LaunchGrid:
    """The threads of a block, the most teams in a launch, and the most sets in a batch."""

    block: int
    teams: int
    sets: int


# 2,048 blocks of 128 threads fill the largest GPUs. A CPU runs one thread at a time, in its cache.
GRIDS = {"cuda": LaunchGrid(128, 2048, 2**24), "cpu": LaunchGrid(1, 1, 2**14)}


class WarpEngine:
    def __init__(self, model: LiveEdgeModel, device: torch.device, scratch: int) -> None:
        check_device(device)
        if model.incoming.entries > LONGEST_ARRAY:
            raise FairimError("The warp engine holds up to 2^31 arcs. Use device.engine=matmul.")
        self.model, self.device, self.grid = model, device, GRIDS[device.type]
        # A third each for the short sets, the long ones and the teams.
        self._share, self._placed = scratch // 3, Placer(device)
        self._attends = self._moved(model.attends)

    def _moved(self, values: Tensor | None) -> Tensor:
        if values is None:
            return torch.empty(0, dtype=torch.int32, device=self.device)
        return sent(values.int().contiguous(), self.device)

    def _new(self, *shape: int, dtype: torch.dtype = torch.int32) -> Tensor:
        return torch.empty(shape, dtype=dtype, device=self.device)

    def _launch(self, kernel: Any, shape: Any, *arguments: Any) -> None:
        launch(kernel, shape, list(arguments), self.device, self.grid.block)

    def _graph(self, arcs: Arcs, volume: Tensor | int) -> tuple[Any, int]:
        """The `kernels.Graph`, and the gang that suits it."""
        rows, table = arcs.neighbours, arcs.table.int()
        columns = (
            rows.crow_indices[:-1],
            rows.lengths,
            volume << 8 | table,
            arcs.span.view(torch.int32),
        )
        graph = struct(
            kernels.Graph,
            records=self._moved(torch.stack([column.int() for column in columns], 1)),
            neighbours=self._moved(rows.col_indices),
            starts=arcs.starts.to(self.device),
            fewest=arcs.fewest.to(self.device),
            cuts=arcs.cuts.to(self.device),
            low=self._moved(arcs.low),
            high=self._moved(arcs.high),
            attends=self._attends,
            steps=self.model.steps,
            exclusive=int(self.model.exclusive),
        )
        # A walk meets people in proportion to their arcs. Arrivals are few, and need no gang.
        coins = (rows.lengths * (table == EACH_ARC)).double()
        usual = int(coins.square().sum() / max(rows.entries, 1))
        return graph, min(2 ** max(usual.bit_length() - 1, 0), WARP_THREADS)

    @cached_property
    def _reverse(self) -> tuple[Any, int]:
        return self._graph(self.model.reverse, self.model.volume)

    @cached_property
    def _forward(self) -> tuple[Any, int]:
        return self._graph(self.model.forward, 0)

    @cached_property
    def _first_live(self) -> Tensor:
        return self._moved(self.model.first_live)

    @cached_property
    def _spare(self) -> tuple[Tensor, int]:
        """Each person's threshold less one, and the binary digits of the largest."""
        return self._moved(self.model.spare), int(self.model.spare.max()).bit_length()

    def _teams(self, walks: int, queue: int, gang: int) -> tuple[Any, tuple[int, int]]:
        """As many `kernels.Teams` as fit and have work, and the shape of their launch."""
        words = -(-self.model.nodes // 32)
        fitting = min(self._share // 4, LONGEST_ARRAY) // (queue + words + 2 * kernels.COUNTERS)
        count = max(1, min(walks, self.grid.teams, fitting))
        teams = struct(
            kernels.Teams,
            queues=self._new(count, queue),
            seen=self._new(count, words).zero_(),
            counters=self._new(count, kernels.COUNTERS, dtype=torch.int64).zero_(),
            gang=min(gang, self.grid.block),
        )
        return teams, (count, self.grid.block)

    def rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        placed, size = self._placed(plan), max(1, min(self.grid.sets, self._share // BYTES_PER_SET))
        batches = sent(numbers.contiguous(), self.device).split(size)
        rows, were_cut = zip(*(self._batch(placed, own, cut) for own in batches), strict=True)
        return stack(rows), torch.cat(were_cut)

    def _batch(self, plan: PlacedPlan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        count, graph = len(numbers), self._reverse[0]
        roots, first_arcs, states, starts, lengths = self._new(5, count)
        sets = struct(
            kernels.Sets,
            worlds=self._new(count, dtype=torch.int64),
            roots=roots,
            first_arcs=first_arcs,
            states=states,
            starts=starts,
            lengths=lengths,
        )
        layout = plan.first_sets, plan.strides, plan.people, plan.running, plan.first_points
        self._launch(
            kernels.begin_sets, count, graph, self._first_live, plan.key, *layout, numbers, sets
        )
        stores = [self._new(count * kernels.SHORT)]
        self._launch(kernels.short_sets, count, graph, cut, sets, stores[0])
        if min(cut, self.model.nodes) > kernels.SHORT:
            stores += self._long_sets(sets, states, cut)
        crow_indices = crow_indices_of(lengths)
        entries = int(crow_indices[-1])
        if entries > LONGEST_ARRAY:
            halves = [self._batch(plan, half, cut) for half in numbers.chunk(2)]
            return stack([rows for rows, _ in halves]), torch.cat([cuts for _, cuts in halves])
        col_indices = self._new(entries)
        for number, store in enumerate(stores):
            gang = min(self.grid.block, WARP_THREADS if number else 4)
            self._launch(
                kernels.collect, (count, gang), sets, number, store, gang, crow_indices, col_indices
            )
        return CSR(crow_indices, col_indices, self.model.nodes), states == kernels.CUT

    def _long_sets(self, sets: Any, states: Tensor, cut: int) -> list[Tensor]:
        """Draw the sets that are LONG, and return the store of each launch."""
        # A set that fills this queue is everyone, or is cut.
        (graph, gang), full = self._reverse, min(cut + 1, self.model.nodes)
        queue, room = min(FIRST_QUEUE, full), self._share // 4
        stores: list[Tensor] = []
        while len(chosen := (states == kernels.LONG).nonzero()[:, 0]):
            teams, shape = self._teams(len(chosen), queue, gang)
            store = self._new(min(len(chosen) * queue, max(room, queue), LONGEST_ARRAY))
            used = self._new(1, dtype=torch.int64).zero_()
            arguments = cut, sets, chosen, self._moved(None), len(stores) + 1, store, used
            self._launch(kernels.long_sets, shape, graph, teams, *arguments)
            del teams
            # Sets that found no room asked for it all the same, so the next store holds them.
            room = int(used)
            stores.append(store[:room].clone() if 2 * room < len(store) else store)
            if room <= len(store):
                queue, room = full, self._share // 4
            else:
                room -= max(len(store) - queue, 0)
        return stores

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
        people, (graph, gang) = self.model.nodes, self._forward
        teams, shape = self._teams(len(cascades), people, gang)
        sums = self._new(people + batches * strata, dtype=torch.int64).zero_()
        self._launch(
            kernels.cascades,
            shape,
            graph,
            teams,
            self._moved(seeds),
            self._moved(labels),
            signed(key),
            cascades.start,
            len(cascades),
            self._moved(stratum_of),
            sums[people:].view(batches, strata),
            sums[:people],
        )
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
        people, (graph, gang), (spare, digits) = self.model.nodes, self._forward, self._spare
        lines = set_kernels.DIGITS + digits
        turns = len(cascades) * -(-len(sets) // set_kernels.SETS_PER_TEAM)
        fitting = min(self._share // 2, LONGEST_ARRAY) // (lines * people + set_kernels.COUNTERS)
        count = max(1, min(turns, self.grid.teams, fitting))
        teams = struct(
            set_kernels.SetTeams,
            lines=self._new(count, lines, people).zero_(),
            counters=self._new(count, set_kernels.COUNTERS).zero_(),
            spare=spare,
            gang=min(gang, self.grid.block),
        )
        counts = self._new(len(cascades), strata, len(sets)).zero_()
        by_person = self._new(people, dtype=torch.int64).zero_()
        setting = self._moved(sets), self._moved(labels), signed(key), cascades.start
        sums = self._moved(stratum_of), counts, by_person
        self._launch(set_kernels.run_sets, (count, self.grid.block), graph, teams, *setting, *sums)
        return counts, by_person
