"""The CPU's engine: serial compiled loops, run from a pool of threads."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property
from typing import TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.diffusion.coins import prepare_darts
from fairim_torch.diffusion.live_edge import LiveEdgeModel, Outgoing
from fairim_torch.diffusion.plan import Drawn, Plan, join
from fairim_torch.engines.fused import loops
from fairim_torch.engines.interface import BATCHES, split
from fairim_torch.sparse.compiled import unsigned
from fairim_torch.sparse.rows import Rows

# A task's rows stay in the cache while they are merged, and outweigh the cost of starting it.
ENTRIES_PER_TASK = 150_000
SMALLEST_TASK = 40_000
# A task that outgrows its scratch starts again. Untouched pages are free, so it grows a lot.
SCRATCH_GROWTH = 16

T = TypeVar("T")


class FusedEngine:
    def __init__(self, cascade: LiveEdgeModel, threads: int) -> None:
        self.cascade, self.threads = cascade, threads
        self._attends = _or_empty(cascade.attends)
        self._spare_scratch: list[list[NDArray]] = []

    @cached_property
    def _graph(self) -> tuple[NDArray, ...]:
        darts, incoming = prepare_darts(self.cascade), self.cascade.incoming
        # All that a node's darts need lies in 16 bytes, so that it costs one cache miss.
        records = np.empty((len(incoming), 2), np.uint64)
        records[:, 0] = incoming.offsets.numpy()[:-1] << 8 | darts.table.numpy()
        records[:, 1] = incoming.lengths.numpy()
        spans = records.view(np.float32)
        spans[:, 3] = darts.span.numpy()
        return (
            records,
            spans,
            incoming.members.numpy().view(np.uint32),
            darts.starts.numpy().view(np.uint64),
            darts.fewest.numpy(),
            darts.cuts.numpy(),
            _or_empty(darts.low),
            _or_empty(darts.high),
        )

    def draw(self, plan: Plan, slices: range, row_length: float, merged: bool) -> Drawn:
        self._graph  # noqa: B018 - made once, before the threads need it
        people, kernels = self.cascade.nodes, self.cascade.kernels
        cells = plan.cells.offsets.numpy(), plan.cells.members.numpy()
        first_rows, shared = plan.first_rows.numpy(), plan.hubs is not None

        def task(own: range) -> Drawn:
            roots, keys, cell_of = loops.roots_of(
                _word(plan.key), cells, first_rows, plan.slices, own.start, own.stop, shared
            )
            core_of, in_cores, cores = np.empty(0, np.int8), np.empty(0, np.int32), None
            if plan.hubs is not None and len(own) > 0:
                core_of, in_cores, cores = self._cores(plan.hubs, keys[0])
            ends, members = self._reach_sets(roots, keys, (core_of, in_cores))
            rows = _rows(ends, members, people + (0 if cores is None else len(cores)))
            copies = torch.from_numpy(np.ones(len(roots)))
            drawn = Drawn(rows, torch.from_numpy(cell_of), copies, people, cores)
            return drawn.merged(kernels) if merged else drawn

        entries = int(first_rows[-1]) * row_length * len(slices) / plan.slices
        tasks = self.threads * math.ceil(entries / ENTRIES_PER_TASK / self.threads)
        if shared or tasks > len(slices):
            tasks = len(slices)
        elif entries < SMALLEST_TASK:
            tasks = 1
        drawn = join(self._map(task, split(slices, max(tasks, 1))))
        return drawn.merged(kernels) if merged and tasks > 1 else drawn

    def _reach_sets(
        self, roots: NDArray, keys: NDArray, cores: tuple[NDArray, NDArray]
    ) -> tuple[NDArray, NDArray]:
        try:
            scratch = self._spare_scratch.pop()
        except IndexError:
            scratch = loops.new_scratch(self.cascade.nodes, 16 * ENTRIES_PER_TASK)
        spans, setting = (
            np.empty((len(roots), 2), np.uint64),
            (self._graph, self.cascade.steps, self._attends),
        )
        while full := loops.grow_rows(*setting, roots, keys, cores, tuple(scratch), spans):
            *height, width = scratch[full].shape
            scratch[full] = np.empty((*height, SCRATCH_GROWTH * width + 16), scratch[full].dtype)
            scratch[0].fill(0)
        rows = loops.in_order(spans, scratch[-1])
        self._spare_scratch.append(scratch)
        return rows

    def _cores(self, hubs: Tensor, key: np.uint64) -> tuple[NDArray, NDArray, Rows]:
        people = self.cascade.nodes
        ends, sources = loops.live_graph(self._graph, key)
        live = _rows(ends, sources, people)
        reverse, _ = self.cascade.kernels.transpose(live)
        core_of, in_cores, ends, members = loops.cores_of(
            unsigned(live), unsigned(reverse), hubs.numpy(), self._attends, key
        )
        return core_of, in_cores, _rows(ends, members, people)

    def simulate(
        self,
        outgoing: Outgoing,
        seeds: Tensor,
        key: int,
        cascades: range,
        cell_of: Tensor,
        cells: int,
    ) -> tuple[Tensor, Tensor]:
        arcs = (*unsigned(outgoing.arcs), _or_empty(outgoing.low), outgoing.high.numpy())
        setting = (
            arcs,
            self.cascade.steps,
            self._attends,
            seeds.numpy().astype(np.uint32),
            _word(key),
        )

        def task(own: range) -> tuple[NDArray, NDArray]:
            sums = np.zeros((BATCHES, cells), np.int64), np.zeros(self.cascade.nodes, np.int32)
            loops.simulate(*setting, own.start, own.stop, cell_of.numpy().view(np.uint32), *sums)
            return sums

        by_batch, by_person = zip(*self._map(task, split(cascades, self.threads)), strict=True)
        return torch.from_numpy(sum(by_batch)), torch.from_numpy(sum(by_person)).long()

    def _map(self, task: Callable[[range], T], parts: Sequence[range]) -> list[T]:
        if self.threads == 1 or len(parts) == 1:
            return [task(part) for part in parts]
        return list(_pool(self.threads, os.getpid()).map(task, parts))


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a fork does not carry threads along."""
    return ThreadPoolExecutor(threads, "fairim", initializer=torch.set_num_threads, initargs=(1,))


def _word(key: int) -> np.uint64:
    return np.uint64(key % 2**64)


def _or_empty(coins: Tensor | None) -> NDArray:
    return np.empty(0, np.int32) if coins is None else coins.numpy()


def _rows(offsets: NDArray, members: NDArray, width: int) -> Rows:
    return Rows(torch.from_numpy(offsets), torch.from_numpy(members), width)
