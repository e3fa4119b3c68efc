"""A problem about some people's own chances: each is a group, with RR sets rooted at them alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.estimators.rr_sets.validation import RRProblem
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import first
from fairim_torch.numerics import TINY
from fairim_torch.sampling.chances import Chances
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.limits import set_limit
from fairim_torch.sampling.rr_sets import Draw, Sampler, Size
from fairim_torch.sampling.simulation import DEFAULT_PRECISION
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.sparse import compiled_kernels
from fairim_torch.sparse.csr import CSR, stack

# At the default precision, someone with the least chance is reached in this many of their RR sets,
# unless a draw would then have more entries than this: about a third of a second.
HITS, ENTRIES = 6000, 1.2e7
# With fewer than this, noise in the sets is worse than the paths' error.
FEWEST_HITS = 25
# The sets of each person from which their length is guessed.
PILOT_SETS = 32
# A path counts between these multiples of the least chance. The grid keeps sums exact.
WEAKEST, STRONGEST, GRID = 1 / 16, 2.0**20, 2.0**26
# The people that the cascades of one rough look reach.
ROUGH_WORK = 6e6
# The paths into all the watched come from at most this many people.
MOST_HELPERS = 1_000_000


@dataclass(frozen=True, eq=False)
class Watch:
    """`whole` as it concerns `people`, the least positive chance among whom is about `level`."""

    whole: RRProblem
    chances: Chances
    people: Tensor
    level: float
    number: int

    @cached_property
    def problem(self) -> RRProblem:
        whole, groups = self.whole.sampler, one_each(self.people, self.whole.constraint.items)
        sampler = Sampler(whole.diffusion, Strata(groups), (*whole.stream, self.number))
        objective = replace(self.whole.objective, sizes=sampler.strata.sizes)
        origin = replace(self.whole.origin, counted=groups)
        return replace(self.whole, sampler=sampler, objective=objective, origin=origin)

    @cached_property
    def size(self) -> Size:
        """Sets that all weigh the same, and none for the others."""
        sampler, effort = self.problem.sampler, self.whole.effort
        probe, finer = sampler.diffusion.probe, (DEFAULT_PRECISION / effort.precision) ** 2
        masses = sampler.masses * (first(len(sampler.masses)) < len(self.people))
        shares, cut = (
            masses / masses.sum().clamp(min=TINY),
            TUNING.giant_volume if probe.giant else UNCUT,
        )
        sets = float(effort.samples or 0)
        if not sets:
            pilot = sampler.draw(Size((shares * PILOT_SETS * len(shares)).ceil().long(), cut, 0), 2)
            whole = pilot.entries - (0 if pilot.survivors is None else pilot.survivors.sets.entries)
            entries = whole + float(pilot.cut_counts.sum()) * TUNING.giant_volume / 2
            sets = min(
                finer * HITS * float(masses.sum()) / self.level,
                finer * ENTRIES / (TUNING.set_effort + entries / max(pilot.sets, 1)),
                set_limit(sampler, None, effort.precision).sets / 3,
            )
        completed = finer * ENTRIES / 4 / max(1.0, probe.giant * self.whole.constraint.items)
        return Size(
            (shares * sets).ceil().long(), cut, max(TUNING.fewest_completed, int(completed))
        )

    @cached_property
    def draw(self) -> Draw:
        return self.problem.sampler.draw(self.size, 0)

    @property
    def faint(self) -> bool:
        """Whether the least chance is too small for a draw to show."""
        weights = self.problem.sampler.weights(self.size.counts)[: len(self.people)]
        return self.level < FEWEST_HITS * float(weights.amax())

    @cached_property
    def by_paths(self) -> Coverage:
        """Each one's chance along shortest paths, as a multiple of `level`; then their sum."""
        least, most = WEAKEST * self.level, MOST_HELPERS // len(self.people)
        found = [self.chances.paths.helpers(each, least, most) for each in self.people.tolist()]
        helpers, chances = map(torch.cat, zip(*found, strict=True))
        kinds = torch.repeat_interleave(helpers.new_tensor([len(own) for own, _ in found]))
        if self.faint and self.whole.sampler.diffusion.probe.giant:
            # A giant component carries the message by long paths, so cascades speak for the hub.
            hub, others = self._hub, helpers != self._hub
            own = self.chances.rough(hub, rough_work(self.whole))[self.people]
            helpers = torch.cat([helpers[others], hub.expand(len(own))])
            chances, kinds = (
                torch.cat([chances[others], own]),
                torch.cat([kinds[others], first(len(own))]),
            )
        kept, profile = chances >= least, self.problem.sampler.strata.profile
        weights = _on_grid((chances[kept] / self.level).clamp(max=STRONGEST))
        each = CSR(first(len(weights) + 1), helpers[kept].int(), self.whole.constraint.items)
        base = torch.zeros_like(profile[0])
        return Coverage(each, weights, kinds[kept].int(), profile, base, compiled_kernels)

    def pooled(self, items: Tensor, given: Tensor) -> Coverage:
        """The chances as multiples of `level`, on some items and on the host."""
        if self.faint:
            return self.by_paths.restrict(items, given)
        own = self.problem.sampler.functions([self.draw]).restrict(items, given).on_host()
        weights, base = _on_grid(own.weights / self.level), _on_grid(own.base / self.level)
        return replace(own, weights=weights, base=base)

    @cached_property
    def _hub(self) -> Tensor:
        constraint, model = self.whole.constraint, self.whole.sampler.diffusion.model
        askable = constraint.admits(constraint.included).index_fill_(0, constraint.included, True)
        return (model.forward.neighbours.lengths * askable).argmax(0, keepdim=True)


def one_each(people: Tensor, everyone: int) -> Groups:
    """A group for each of `people`. The others are one more stratum, for the total alone."""
    m, stratum_of = len(people), np.full(everyone, len(people), np.int32)
    stratum_of[people.numpy()] = np.arange(m)
    names = tuple(map(str, people.tolist()))
    return Groups(names, stratum_of, np.eye(m + (m < everyone), m, dtype=bool))


def rough_work(problem: RRProblem) -> float:
    """The people that the cascades of one rough look reach, at the problem's precision."""
    return ROUGH_WORK * (DEFAULT_PRECISION / problem.effort.precision) ** 2


def side_by_side(parts: Sequence[Coverage]) -> Coverage:
    """Several watches' chances as one vector, and then the sum of them all."""
    profile = torch.block_diag(*(part.profile[:, :-1] for part in parts))
    base = torch.cat([part.base[:-1] for part in parts])
    return Coverage(
        stack([part.elements for part in parts]),
        torch.cat([part.weights for part in parts]),
        torch.cat([part.kinds + i * len(part.profile) for i, part in enumerate(parts)]),
        torch.cat([profile, profile.sum(1, keepdim=True)], 1),
        torch.cat([base, base.sum(0, keepdim=True)]),
        compiled_kernels,
    )


def _on_grid(weights: Tensor) -> Tensor:
    return (weights * GRID).round() / GRID
