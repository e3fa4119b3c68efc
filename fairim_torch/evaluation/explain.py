"""Why each person is on the list."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from fairim_torch.data.network import Network
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import EMPTY, nothing
from fairim_torch.optim.local_search import replacements
from fairim_torch.optim.shortlist import around
from fairim_torch.pipeline.job import EXPLANATION, Job
from fairim_torch.pipeline.problem import Solved
from fairim_torch.results import Estimate, SeedResult
from fairim_torch.sampling.limits import set_limit
from fairim_torch.sampling.rr_sets import Sampler
from fairim_torch.sampling.schedule import Z_95

# Losses come from this share of the sets that confirmed the answer, within these bounds; and
# never from more than this share of what a solve may hold.
SHARE_OF_SETS, FEWEST_SETS, MOST_SETS = 0.1, 20_000, 400_000


def own_id(network: Network, person: int) -> Any:
    return network.ids[person] if network.own_ids is None else network.own_ids[person]


def explaining_sample(job: Job, solution: Solved) -> CoverageSum:
    """RR sets that no solve has seen, evenly over everyone."""
    sampler, fresh = Sampler(job.diffusion, job.strata, (EXPLANATION,)), solution.draft.fresh
    sets = min(max(SHARE_OF_SETS * fresh.sets, FEWEST_SETS), MOST_SETS)
    sets = min(sets, SHARE_OF_SETS * set_limit(sampler, fresh, job.effort.precision).sets)
    counts = (sampler.masses * sets / sampler.masses.sum().clamp(min=1e-100)).ceil().long()
    return sampler.functions([sampler.draw(replace(fresh.size, counts=counts), 0)])


def explain(job: Job, sample: CoverageSum, people: Tensor, solution: Solved) -> list[SeedResult]:
    """For those of the campaign's seeds, `people`, who are this round's."""
    network, names = job.network, job.groups.names
    losses, margins = _sole_reach(sample, people)
    details, invited = [], set(job.earlier.invited(people).tolist())
    for person, (*by_group, loss), margin, stand_in in zip(
        people.tolist(),
        losses.tolist(),
        margins.tolist(),
        _stand_ins(people, solution),
        strict=True,
    ):
        if person not in invited:
            continue
        attributes = {
            name: column.labels[column.codes[person]] if column.codes[person] >= 0 else ""
            for name, column in network.node_columns.items()
        }
        details.append(
            SeedResult(
                own_id(network, person),
                attributes,
                Estimate(loss, max(loss - margin, 0.0), loss + margin),
                names[by_group.index(max(by_group))] if any(by_group) else None,
                own_id(network, stand_in) if stand_in != EMPTY else None,
                None if job.costs is None else float(job.costs[person]),
            )
        )
    return details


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


def _stand_ins(people: Tensor, solution: Solved) -> list[int]:
    """By the concept's own ranking, among the people who may be asked."""
    instance = solution.instance
    # Someone who is included may decline too.
    constraint, goal = replace(instance.constraint, included=nothing()), instance.goal
    pool = solution.answer.pool
    if pool is None or len(pool.given) or not torch.isin(people, pool.items).all():
        values = instance.functions.values(people)
        pool = around(instance.functions, constraint, people, values, goal.slope(values))
    found = replacements(
        pool.functions, pool.constraint, torch.searchsorted(pool.items, people), goal
    )
    return torch.where(found == EMPTY, EMPTY, pool.items[found]).tolist()
