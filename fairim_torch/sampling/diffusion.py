"""A model on its engine, and a first look at its RR sets."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.diffusion.coins import COIN_BITS
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan, Roots
from fairim_torch.engines.choice import engine_for
from fairim_torch.engines.interface import Engine
from fairim_torch.functions.interface import first
from fairim_torch.hardware import Hardware
from fairim_torch.sampling.shared_sets import SharedSets
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.sparse.csr import CSR, crow_indices_of
from fairim_torch.sparse.splitmix import stream_key


@dataclass(frozen=True)
class Probe:
    """The mean entries of an RR set that is drawn, and the share of people in a giant component."""

    length: float
    giant: float


@dataclass(frozen=True, eq=False)
class Diffusion:
    """A model, where it runs, and the seed of all its coins.

    Where ties are unseen, `model` pools the likely ones, and figures come from the models on
    `drawn` networks. Thresholds cannot be pooled, so their search runs on the `unpooled` ones.
    """

    model: LiveEdgeModel
    hardware: Hardware
    seed: int
    # In a sweep, the RR sets that earlier jobs drew.
    shared: SharedSets | None = None
    drawn: tuple[LiveEdgeModel, ...] = ()
    unpooled: tuple[LiveEdgeModel, ...] = ()

    @cached_property
    def draws(self) -> list["Diffusion"]:
        """On each of the `drawn` networks, with coins of its own and the `model`'s attendance."""
        return self._on(self.drawn)

    @cached_property
    def parts(self) -> list["Diffusion"]:
        """Likewise, on each of the `unpooled` networks."""
        return self._on(self.unpooled, 1)

    def within(self, labels: Tensor) -> "Diffusion":
        """For a search in which the arcs between different labels are cut."""
        unpooled = tuple(each.within(labels) for each in self.unpooled)
        return replace(self, model=self.model.within(labels), unpooled=unpooled)

    def _on(self, models: tuple[LiveEdgeModel, ...], *stream: int) -> list["Diffusion"]:
        own = (replace(each, attendance=self.model.attendance) for each in models)
        return [
            Diffusion(model, self.hardware, stream_key(self.seed, number, *stream) % 2**63)
            for number, model in enumerate(own)
        ]

    @cached_property
    def engine(self) -> Engine:
        return engine_for(self.model, self.hardware)

    def rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        """As `Engine.rr_sets`, but sets that an earlier job drew are not drawn again."""
        if self.shared is None or self._shared_key is None:
            return self.engine.rr_sets(plan, numbers, cut)
        budget = self.hardware.memory
        return self.shared.rr_sets(self.engine, self._shared_key, budget, plan, numbers, cut)

    @cached_property
    def _shared_key(self) -> Hashable | None:
        return None if self.shared is None else self.shared.key_of(self.model, self.hardware)

    @cached_property
    def probe(self) -> Probe:
        model, people = self.model, self.model.nodes
        everyone = CSR(first(2) * people, first(people).int(), people)
        roots = Roots.of(everyone, model.any_live)
        linked = float(roots.lengths) / 2**COIN_BITS / people
        if linked == 0:
            return Probe(1.0, 0.0)
        plan = Plan(stream_key(self.seed), roots, first(1) + TUNING.probe_sets)
        sets, was_cut = self.engine.rr_sets(plan, first(TUNING.probe_sets), TUNING.probe_cut)
        volume = self.hardware.kernels.row_sums(sets, model.volume.to(was_cut.device))
        volume = volume.masked_fill(was_cut, TUNING.probe_cut).cpu().double()
        cut = int(was_cut.sum())
        if model.branches and (cut or linked * volume.mean() >= TUNING.giant_volume):
            giant = linked * float((volume >= TUNING.giant_volume).double().mean())
            return Probe(
                max(1.0, float(volume[volume < TUNING.giant_volume].sum()) / TUNING.probe_sets),
                giant,
            )
        return Probe(max(1.0, (sets.entries + cut * TUNING.probe_cut) / TUNING.probe_sets), 0.0)


@dataclass(frozen=True, eq=False)
class Strata:
    """People with the same groups form a stratum. Each is sampled on its own, so that a small
    group is measured as well as a large one."""

    groups: Groups

    @cached_property
    def of(self) -> Tensor:
        """Each person's stratum. Shape: (n,)."""
        return torch.from_numpy(self.groups.stratum_of)

    @cached_property
    def members(self) -> CSR:
        """The people of each stratum. Shape: (strata, n)."""
        sizes, people = torch.from_numpy(self.groups.stratum_sizes), len(self.of)
        order = first(people) if len(sizes) == 1 else self.of.argsort(stable=True)
        return CSR(crow_indices_of(sizes), order.int(), people)

    @cached_property
    def profile(self) -> Tensor:
        """Which groups, and then the total, each stratum counts toward. Shape: (strata, m + 1)."""
        membership = torch.from_numpy(self.groups.membership).double()
        return torch.nn.functional.pad(membership, (0, 1), value=1.0)

    @cached_property
    def sizes(self) -> Tensor:
        """The people in each group, and in all. Shape: (m + 1,)."""
        return torch.from_numpy(self.groups.stratum_sizes).double() @ self.profile

    def __len__(self) -> int:
        return len(self.groups.membership)

    def count(self, people: Tensor) -> Tensor:
        """How many of `people` are in each group, and in all. Shape: (m + 1,)."""
        return self.profile[self.of[people]].sum(0)
