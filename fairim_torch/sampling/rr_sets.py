"""Drawing reach sets group by group, and turning them into a coverage objective."""

from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Drawn, Plan, join
from fairim_torch.engines.interface import Engine, engine_for, split
from fairim_torch.functions.coverage import Coverage, alone
from fairim_torch.hardware import Hardware
from fairim_torch.sampling.probe import Probe, probe
from fairim_torch.sparse.rows import Rows, offsets_of, stack
from fairim_torch.sparse.splitmix import stream_key

# In larger networks too few rows repeat for merging to pay.
MERGE_UP_TO = 5_000
# Slices are the unit of work of threads and ranks.
ROWS_PER_SLICE, FEWEST_SLICES = 4096, 16
# A shared world has everyone as a root, or about this many people.
ROOTS_PER_WORLD = 200_000
# What no sampled world shows may still happen in about this many of them.
UNSEEN_WORLDS = 4


@dataclass(frozen=True, eq=False)
class Sample:
    """This rank's rows, out of `counts` (a count for each cell) over all ranks.

    `worlds` counts the independent live-edge graphs. `stored` and `entries` count the rows left
    after merging, and their members, on all ranks.
    """

    drawn: Drawn
    counts: Tensor
    worlds: int
    stored: int
    entries: int

    @cached_property
    def rows(self) -> int:
        return int(self.counts.sum())


@dataclass(frozen=True, eq=False)
class Diffusion:
    """A cascade on its engine."""

    cascade: LiveEdgeModel
    hardware: Hardware
    seed: int

    @cached_property
    def engine(self) -> Engine:
        return engine_for(self.cascade, self.hardware)

    @cached_property
    def probe(self) -> Probe:
        return probe(self.cascade, self.engine, stream_key(self.seed))


class Sampler:
    """Each `draw` is a new stream under `path`, so draws are independent of one another."""

    def __init__(self, diffusion: Diffusion, groups: Groups, *path: int) -> None:
        self.diffusion, self.path, self.draws = diffusion, (diffusion.seed, *path), 0
        self.people, device = diffusion.cascade.nodes, diffusion.cascade.device
        self.cell_of = torch.from_numpy(groups.cell_of).to(device)
        self.profile = group_profile(groups, device)
        if len(self.profile) == 1:
            self.sizes = torch.full((1,), self.people, device=device)
            members = torch.arange(self.people, dtype=torch.int32, device=device)
        else:
            self.sizes = torch.from_numpy(groups.cell_sizes).to(device)
            members = self.cell_of.argsort(stable=True).int()
        self.cells = Rows(offsets_of(self.sizes), members, self.people)

    @property
    def shares_worlds(self) -> bool:
        return self.diffusion.probe.hubs is not None

    @cached_property
    def per_world(self) -> Tensor:
        """Roots of each cell in one shared world; small cells are taken whole."""
        share = (self.sizes * (ROOTS_PER_WORLD / self.people)).ceil().long()
        return torch.minimum(self.sizes, share.clamp(min=ROOTS_PER_WORLD // 10 // len(self.sizes)))

    def draw(self, counts: Tensor) -> Sample:
        """`counts[c]` rows of each cell c."""
        hardware, found = self.diffusion.hardware, self.diffusion.probe
        rows = worlds = int(counts.sum())
        slices = max(FEWEST_SLICES, -(-rows // ROWS_PER_SLICE))
        if self.shares_worlds:
            slices = worlds = max(1, -(-rows // int(self.per_world.sum())))
        self.draws += 1
        plan = Plan(stream_key(*self.path, self.draws), self.cells, counts, slices, found.hubs)
        own = split(range(slices), hardware.ranks)[hardware.rank]
        drawn = self.diffusion.engine.draw(plan, own, found.row_length, self._merges)
        return self._sample(drawn, counts, worlds)

    def combine(self, first: Sample, second: Sample) -> Sample:
        drawn = join([first.drawn, second.drawn])
        if self._merges and not self.shares_worlds:
            drawn = drawn.merged(self.diffusion.cascade.kernels)
        return self._sample(drawn, first.counts + second.counts, first.worlds + second.worlds)

    def row_weights(self, sample: Sample) -> Tensor:
        """The people that one row of each cell stands for."""
        return self._on_grid(self.sizes.double() / sample.counts)

    def coverage(self, sample: Sample) -> Coverage:
        drawn, hardware = sample.drawn, self.diffusion.hardware
        return Coverage(
            drawn.rows,
            drawn.copies * self.row_weights(sample).index_select(0, drawn.cells),
            drawn.cells,
            self.profile,
            self.profile.new_zeros(self.profile.shape[1]),
            self.people,
            hardware.kernels,
            drawn.cores,
            hardware.across if hardware.ranks > 1 else alone,
        )

    def anchored(self, sample: Sample) -> Coverage:
        """`coverage`, and in place of a few worlds, some in which only its hub sets off each core.

        A few hundred worlds cannot show that fringe seeds miss a giant core once in a hundred
        cascades. Without this, the search trades the sure seed for a handful of people.
        """
        coverage, hubs = self.coverage(sample), self.diffusion.probe.hubs
        if hubs is None or coverage.cores is None:
            return coverage
        cells, unseen = len(self.sizes), 2.0 ** -(sample.worlds // UNSEEN_WORLDS + 16).bit_length()
        numbers = torch.arange(len(coverage.cores), device=hubs.device) % len(hubs) + 1
        named = torch.nn.functional.pad(numbers, (self.people, 0))
        place = coverage.kernels.row_sums(coverage.rows, named).long() * cells + coverage.kinds
        behind = coverage.weights.new_zeros((len(hubs) + 1) * cells)
        behind = behind.index_add_(0, place, coverage.weights)[cells:]
        each = torch.arange(len(behind) + 1, device=hubs.device)
        anchors = Rows(each, hubs[each[:-1] // cells].int(), self.people)
        kept = torch.where(place < cells, 1.0, 1 - unseen) * coverage.weights
        return replace(
            coverage,
            rows=stack([coverage.rows, anchors]),
            weights=self._on_grid(torch.cat([kept, unseen * behind])),
            kinds=torch.cat([coverage.kinds, (each[:-1] % cells).int()]),
        )

    def _on_grid(self, weights: Tensor) -> Tensor:
        """Multiples of a power of two, so that all their sums are exact."""
        grid = 2.0 ** (50 - self.people.bit_length())
        return (weights * grid).round_() / grid

    @property
    def _merges(self) -> bool:
        return self.people <= MERGE_UP_TO or self.shares_worlds

    def _sample(self, drawn: Drawn, counts: Tensor, worlds: int) -> Sample:
        held = counts.new_tensor([len(drawn.rows), drawn.entries])
        return Sample(drawn, counts, worlds, *self.diffusion.hardware.across(held).tolist())


def group_profile(groups: Groups, device: torch.device) -> Tensor:
    """Which of the groups, and then the total, each cell counts toward. Shape: (cells, m + 1)."""
    membership = torch.from_numpy(groups.membership).to(device, torch.float64)
    return torch.nn.functional.pad(membership, (0, 1), value=1.0)
