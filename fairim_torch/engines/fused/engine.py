"""The CPU's engine: serial compiled loops, run from a pool of threads."""

from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.diffusion.coins import Arcs
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan
from fairim_torch.engines.fused import loops
from fairim_torch.engines.interface import BATCHES, in_batches, split
from fairim_torch.sparse.csr import CSR, stack
from fairim_torch.sparse.threads import in_threads

# A task's sets stay in the cache, and outweigh the cost of starting it.
SETS_PER_TASK = 16_384
# A task that outgrows its scratch starts again. Untouched pages are free, so it grows a lot.
FIRST_SCRATCH, SCRATCH_GROWTH = 2**22, 16


class FusedEngine:
    def __init__(self, model: LiveEdgeModel, threads: int) -> None:
        self.model, self.threads = model, threads
        self._attends = _or_empty(model.attends)
        self._spare_scratch: list[list[NDArray]] = []

    @cached_property
    def _reverse(self) -> tuple[NDArray, ...]:
        return _packed(self.model.reverse, self.model.volume)

    @cached_property
    def _forward(self) -> tuple[NDArray, ...]:
        return _packed(self.model.forward, None)

    def rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        model, strata = self.model, plan.roots.strata
        layout = (
            strata.col_indices,
            plan.roots.running,
            strata.crow_indices,
            plan.first_sets,
            plan.strides,
        )
        where = (
            _word(plan.key),
            tuple(part.numpy() for part in layout),
            model.incoming.crow_indices.numpy(),
            model.first_live.numpy(),
        )
        setting = self._reverse, model.steps, model.exclusive, self._attends
        every, was_cut = numbers.contiguous().numpy(), np.empty(len(numbers), np.bool_)

        def task(own: range) -> CSR:
            starts = loops.roots_of(*where, every[own.start : own.stop])
            return self._grown(setting, starts, cut, was_cut[own.start : own.stop])

        tasks = self.threads * -(-len(every) // (SETS_PER_TASK * self.threads))
        parts = in_threads(task, split(range(len(every)), max(tasks, 1)), self.threads)
        return stack(parts, self.threads), torch.from_numpy(was_cut)

    def _grown(self, setting: tuple, starts: tuple, cut: int, was_cut: NDArray) -> CSR:
        try:
            scratch = self._spare_scratch.pop()
        except IndexError:
            scratch = loops.new_scratch(self.model.nodes, FIRST_SCRATCH)
        spans = np.empty((len(was_cut), 2), np.uint64)
        while full := loops.grow_sets(*setting, starts, _word(cut), tuple(scratch), spans, was_cut):
            *height, width = scratch[full].shape
            scratch[full] = np.empty((*height, SCRATCH_GROWTH * width + 16), scratch[full].dtype)
            scratch[0].fill(0)
        crow_indices, col_indices = loops.in_order(spans, scratch[-1])
        self._spare_scratch.append(scratch)
        return CSR(torch.from_numpy(crow_indices), torch.from_numpy(col_indices), self.model.nodes)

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
        people, strata_of = self.model.nodes, stratum_of.numpy().view(np.uint32)
        setting = (
            self._forward,
            self.model.steps,
            self._attends,
            _or_empty(labels),
            seeds.numpy().astype(np.uint32),
            _word(key),
        )

        def task(own: range) -> tuple[NDArray, NDArray]:
            sums = np.zeros((batches, strata), np.int64), np.zeros(people, np.int32)
            live = loops.room_for_arcs(self.model.incoming.entries)
            scratch = np.zeros(people, np.bool_), np.empty(people + 1, np.uint32), live
            loops.simulate(*setting, own.start, own.stop, strata_of, *sums, scratch)
            return sums

        parts = in_threads(task, split(cascades, self.threads), self.threads)
        by_batch, by_person = zip(*parts, strict=True)
        return torch.from_numpy(sum(by_batch)), torch.from_numpy(sum(by_person)).long()

    def reached(
        self,
        sets: Tensor,
        key: int,
        cascades: range,
        stratum_of: Tensor,
        strata: int,
        labels: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        model, alone = self.model, len(sets) == 1
        # Under a deadline, a seed can bring someone forward whom the shared ones reach too late.
        share = alone or model.deadline is None
        seeds = loops.in_passes(sets.long().contiguous().numpy(), model.nodes, share)
        width = 1 if alone else -(-len(sets) // loops.LANES) * loops.LANES
        counts = np.empty((len(cascades), strata, width), np.int32)
        setting = self._forward, model.steps, self._attends, _or_empty(labels), seeds, _word(key)
        spare, strata_of = model.spare.numpy(), stratum_of.numpy().view(np.uint32)

        def task(own: range) -> NDArray:
            sums = counts[own.start : own.stop], np.zeros(model.nodes, np.int64)
            scratch = loops.scratch_for_sets(spare, model.incoming.entries, strata)
            loops.run_sets(*setting, cascades.start + own.start, strata_of, *sums, scratch)
            return sums[1]

        by_person = in_threads(task, split(range(len(cascades)), self.threads), self.threads)
        return torch.from_numpy(counts)[..., : len(sets)], torch.from_numpy(sum(by_person))


def _packed(arcs: Arcs, volume: Tensor | None) -> tuple[NDArray, ...]:
    """All that a node's coins need lies in 16 bytes, so that it costs one cache miss."""
    neighbours = arcs.neighbours
    records = np.empty((len(neighbours), 2), np.uint64)
    first = neighbours.crow_indices[:-1] << loops.ARC_SHIFT | arcs.table
    records[:, 0] = (first if volume is None else first | volume << loops.VOLUME_SHIFT).numpy()
    records[:, 1] = neighbours.lengths.numpy()
    spans = records.view(np.float32)
    spans[:, 3] = arcs.span.numpy()
    return (
        records,
        spans,
        neighbours.col_indices.numpy().view(np.uint32),
        arcs.starts.numpy().view(np.uint64),
        arcs.fewest.numpy(),
        arcs.cuts.numpy(),
        _or_empty(arcs.low),
        _or_empty(arcs.high),
    )


def _word(key: int) -> np.uint64:
    return np.uint64(key % 2**64)


def _or_empty(values: Tensor | None) -> NDArray:
    return np.empty(0, np.int32) if values is None else values.numpy()
