"""Why each person is on the list."""

from dataclasses import replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.estimators.interface import Solution
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import EMPTY, nothing
from fairim_torch.numerics import TINY
from fairim_torch.pipeline.job import EXPLANATION, Job
from fairim_torch.results import Estimate, SeedResult
from fairim_torch.sampling.limits import set_limit
from fairim_torch.sampling.rr_sets import Draw, Sampler
from fairim_torch.sampling.schedule import Z_95

# Losses come from this share of the sets that confirmed the answer, within these bounds; and
# never from more than this share of what a solve may hold.
SHARE_OF_SETS, FEWEST_SETS, MOST_SETS = 0.1, 20_000, 400_000


def explaining_sample(job: Job, solution: Solution) -> CoverageSum:
    """RR sets that no solve has seen, evenly over everyone."""
    sampler, fresh = (
        Sampler(job.diffusion, job.strata, (EXPLANATION,)),
        cast(Draw, solution.sample.last_draw),
    )
    sets = min(max(SHARE_OF_SETS * fresh.sets, FEWEST_SETS), MOST_SETS)
    sets = min(sets, SHARE_OF_SETS * set_limit(sampler, fresh, job.effort.precision).sets)
    counts = (sampler.masses * sets / sampler.masses.sum().clamp(min=TINY)).ceil().long()
    return sampler.functions([sampler.draw(replace(fresh.size, counts=counts), 0)])


def explain(job: Job, sample: CoverageSum, people: Tensor, stand_ins: Tensor) -> list[SeedResult]:
    """For those of the campaign's seeds, `people`, who are this round's."""
    names = job.groups.names
    losses, margins = _sole_reach(sample, people)
    details, invited = [], set(job.earlier.invited(people).tolist())
    for person, (*by_group, loss), margin, stand_in in zip(
        people.tolist(),
        losses.tolist(),
        margins.tolist(),
        stand_ins.tolist(),
        strict=True,
    ):
        if person not in invited:
            continue
        details.append(
            SeedResult(
                job.own_id(person),
                _attributes(job, person),
                Estimate(loss, max(loss - margin, 0.0), loss + margin),
                names[by_group.index(max(by_group))] if any(by_group) else None,
                job.own_id(stand_in) if stand_in != EMPTY else None,
                None if job.costs is None else float(job.costs[person]),
                _attributes(job, stand_in) if stand_in != EMPTY else None,
            )
        )
    return details


def _attributes(job: Job, person: int) -> dict[str, str]:
    return {
        name: column.labels[column.codes[person]] if column.codes[person] >= 0 else ""
        for name, column in job.network.node_columns.items()
    }


def _sole_reach(sample: CoverageSum, people: Tensor) -> tuple[Tensor, Tensor]:
    """The influence, by group and in all, that goes through each seed alone, and the 95% error of
    the whole. Shapes: (k, m + 1), (k,)."""
    sums = []
    for part in sample.parts:
        own, _ = part.kept(people, nothing())
        once = own.weights * (own.elements.lengths == 1)
        # Sets are independent, so a sum of their weights varies by the sum of squares at most.
        squares = once.square() * (not part.exact)
        sums.append(
            torch.cat([own.loads(once, own.profile), own.loads(squares, own.profile[:, -1:])], 1)
        )
    summed = sample.processes.across(torch.stack(sums).sum(0))
    return summed[:, :-1], Z_95 * summed[:, -1].sqrt()
