"""Choosing a round again and again, after any attendance, on one sample.

RR sets are drawn as if everyone came. Each person of a shortlist is then two items: one who has
come covers all their RR sets, and one who is invited covers each with their chance of coming.
"""

from dataclasses import dataclass, replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.estimators.interface import Solution
from fairim_torch.estimators.scenarios import SideBySide
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.numerics import ROUNDING, TINY
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.rounding import uniform
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.pipeline.job import CAMPAIGN, Job
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.rr_sets import Draw, Sampler
from fairim_torch.solvers.interface import origin_of
from fairim_torch.sparse.csr import at, csr_of

# An element is copied until it stands for this share of all the weight at most, so that the coins
# of its copies add little noise.
FINEST_SHARE = 1 / 200_000
# Each later round of each play is one pass over the sample, so that has this many RR sets at most.
MOST_SETS = 200_000
# What a person adds by coming only takes noise out of the figures, so a rough value will do.
CONTROL_SETS = 20_000
# The sub-streams of a campaign that draw those two samples.
_CHOOSING, _CONTROL = range(2)


@dataclass(frozen=True, eq=False)
class Replanner:
    """In `coverage` item j is `people[j]` who has come, and item len(people) + j is them invited.

    `people` are sorted, and `chances` are theirs of coming. The campaign starts with `attended`.
    """

    people: Tensor
    chances: Tensor
    attended: Tensor
    coverage: Coverage

    @classmethod
    def of(
        cls,
        certain: CoverageSum,
        people: Tensor,
        attendance: Tensor,
        attended: Tensor,
        generator: torch.Generator,
    ) -> "Replanner":
        """`certain` is a sample on which everyone comes. Shape: attendance (n,)."""
        pooled, chances = certain.restrict(people, attended).on_host(), attendance[people]
        return cls(people, chances, attended, _doubled(pooled, chances, generator))

    def shortlist(self, came: Tensor, constraint: Constraint) -> Shortlist:
        """The problem of whom to invite after `came`. `constraint` is on the campaign's sets."""
        items = self.people[constraint.eligible[self.people]]
        rules = constraint.restrict(items, constraint.included)
        return Shortlist(items, constraint.included, self._functions(came, items), rules)

    def effects(self, came: Tensor, invited: Tensor) -> Tensor:
        """What each of `invited` adds by coming, beside the others. Shape: (k, m + 1).

        It is 0 for those who are not among `people`, as a rule of thumb's choices may not be.
        """
        known = torch.isin(invited, self.people)
        functions = self._functions(came, invited[known])
        once = functions.weights * (functions.elements.lengths == 1)
        chances = self.chances[self._own(invited)].clamp(min=ROUNDING)
        effects = chances.new_zeros(len(invited), functions.count)
        effects[known] = functions.loads(once, functions.profile) / chances[:, None]
        return effects

    def _functions(self, came: Tensor, invited: Tensor) -> Coverage:
        return self.coverage.restrict(len(self.people) + self._own(invited), self._own(came))

    def _own(self, people: Tensor) -> Tensor:
        return torch.searchsorted(self.people, people[torch.isin(people, self.people)])


def replanners(job: Job, opening: Solution, at_once: Solution) -> tuple[Replanner, list[Replanner]]:
    """One with the functions of `at_once`, and a rough one of the job's groups in each scenario."""
    lists = [*map(job.earlier.invited, opening.answer.sets), *at_once.answer.sets]
    people = torch.cat([at_once.instance.shortlist(*lists).items, job.allowed.included]).unique()
    generator = job.generator(CAMPAIGN, _CHOOSING)

    def replanner(sample: CoverageSum) -> Replanner:
        return Replanner.of(sample, people, job.attendance, job.earlier.attended, generator)

    samples = [_everyone_coming(each) for each in at_once.by_scenario]
    if at_once.problem.scenarios:
        samples = [cast(SideBySide, at_once.problem.estimator).stack.functions(samples)]
    rough = [replanner(_everyone_coming(each, job.strata)) for each in at_once.by_scenario]
    return replanner(samples[0]), rough


def _everyone_coming(solution: Solution, evenly: Strata | None = None) -> CoverageSum:
    """RR sets like the solution's, on which everyone comes; or a few, over strata `evenly`."""
    origin, size = origin_of(solution.instance), cast(Draw, solution.sample.last_draw).size
    certain = replace(origin.diffusion, model=replace(origin.model, attendance=None))
    constraint, stream = solution.problem.constraint, _CHOOSING if evenly is None else _CONTROL
    askable = constraint.eligible.index_fill(0, constraint.included, True)
    sampler = Sampler(certain, evenly or Strata(origin.counted), (CAMPAIGN, stream), askable)
    counts = size.counts.double() if evenly is None else sampler.masses
    sets = min(float(size.counts.sum()), MOST_SETS if evenly is None else CONTROL_SETS)
    counts = (counts * sets / counts.sum().clamp(min=TINY)).ceil().long()
    return sampler.functions([sampler.draw(replace(size, counts=counts), 0)])


def _doubled(certain: Coverage, chances: Tensor, generator: torch.Generator) -> Coverage:
    weights, kinds, n = certain.weights, certain.kinds, certain.items
    # Each kind counts alike, so that a small group is known as well as a large one.
    by_kind = weights.new_zeros(len(certain.profile)).index_add_(0, kinds, weights)
    finest = at(by_kind, kinds) * FINEST_SHARE * by_kind.count_nonzero()
    copies = (weights / finest.clamp(min=TINY)).ceil().long()
    origin = torch.repeat_interleave(copies)
    rows = certain.kernels.take(certain.elements, origin)
    # Each engine lists a row in an order of its own, which must not decide who gets which coin.
    owners = rows.owners()
    col_indices = (owners * n + rows.col_indices).sort().values - owners * n
    comes = uniform((rows.entries,), generator, chances.device) < at(chances, col_indices)
    owners, order = torch.cat([owners, owners[comes]]).sort(stable=True)
    elements = csr_of(
        owners, torch.cat([col_indices, n + col_indices[comes]])[order], len(rows), 2 * n
    )
    shares = at(weights / copies.clamp(min=1), origin)
    return replace(certain, elements=elements, weights=shares, kinds=at(kinds, origin)).merged()[0]
