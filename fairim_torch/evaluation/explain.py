"""Why each person is on the list."""

from dataclasses import replace
from typing import cast

import torch
from scipy.special import gammaincinv
from torch import Tensor

from fairim_torch.estimators.interface import Solution
from fairim_torch.evaluation.by_simulation import simulated_losses
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import EMPTY, indicator, nothing
from fairim_torch.numerics import TINY
from fairim_torch.pipeline.job import EXPLANATION, Job
from fairim_torch.results import Estimate, SeedResult
from fairim_torch.sampling.limits import set_limit
from fairim_torch.sampling.rr_sets import Draw, Sampler

# Losses come from this share of the sets that confirmed the answer, within these bounds; and
# never from more than this share of what a solve may hold.
SHARE_OF_SETS, FEWEST_SETS, MOST_SETS = 0.1, 20_000, 400_000
# Cut sets are completed with this many entries, which take about a hundredth of a second.
COMPLETED_ENTRIES = 500_000
# Where every large set holds more seeds than this, one with a single seed is too rare to allow for.
FEW_SEEDS = 3


def explaining_sample(scorer: Scorer, solution: Solution) -> CoverageSum | None:
    """RR sets that no solve has seen, evenly over everyone; None if the model has none."""
    return scorer.cache.get("explanation", lambda: _drawn(scorer.job, solution))


def _drawn(job: Job, solution: Solution) -> CoverageSum | None:
    if not job.diffusion.model.has_rr_sets:
        return None
    sampler, fresh = (
        Sampler(job.diffusion, job.strata, (EXPLANATION,)),
        cast(Draw, solution.sample.last_draw),
    )
    sets = min(max(SHARE_OF_SETS * fresh.sets, FEWEST_SETS), MOST_SETS)
    sets = min(sets, SHARE_OF_SETS * set_limit(sampler, fresh, job.effort.precision).sets)
    counts = (sampler.masses * sets / sampler.masses.sum().clamp(min=TINY)).ceil().long()
    giant = max(job.diffusion.probe.giant * job.network.nodes, fresh.size.cut)
    completed = max(fresh.size.completed, COMPLETED_ENTRIES // int(giant))
    size = replace(fresh.size, counts=counts, completed=completed)
    return sampler.functions([sampler.draw(size, 0)])


def explain(
    job: Job, sample: CoverageSum | None, people: Tensor, stand_ins: Tensor
) -> list[SeedResult]:
    """For those of the campaign's seeds, `people`, who are this round's."""
    names = job.groups.names
    losses, intervals = (
        simulated_losses(job, people) if sample is None else _sole_reach(sample, people)
    )
    details, invited = [], set(job.earlier.invited(people).tolist())
    for person, (*by_group, loss), interval, stand_in in zip(
        people.tolist(),
        losses.tolist(),
        intervals.tolist(),
        stand_ins.tolist(),
        strict=True,
    ):
        if person not in invited:
            continue
        details.append(
            SeedResult(
                job.own_id(person),
                _attributes(job, person),
                Estimate(loss, *interval),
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
    """The influence, by group and in all, that goes through each seed alone, and the 95% interval
    of the whole. Shapes: (k, m + 1), (k, 2)."""
    sums, heaviest = [], []
    for part in sample.parts:
        own, _ = part.kept(people, nothing())
        once = own.weights * (own.elements.lengths == 1)
        drawn = once * (not part.exact)
        moments = (own.loads(each, own.profile[:, -1:]) for each in (drawn, drawn.square()))
        sums.append(torch.cat([own.loads(once, own.profile), *moments], 1))
        if not part.exact:
            few = part.cover(indicator(people, part.items).to(part.device)) <= FEW_SEEDS
            heaviest.append(torch.nn.functional.pad(part.weights * few, (0, 1)).amax(0, True))
    summed = sample.processes.across(torch.stack(sums).sum(0))
    unseen = float(sample.processes.gathered(torch.cat(heaviest)).amax())
    losses, drawn, squares = summed[:, :-2], summed[:, -2], summed[:, -1]
    # Fay and Feuer's (1997) interval for a weighted count. Its upper end allows for one more set of
    # the heaviest kind, since a seed's loss may lie in a few large sets that no sample shows.
    low = _gamma_quantile(drawn, squares, 0.025)
    high = _gamma_quantile(drawn + unseen, squares + unseen**2, 0.975)
    return losses, (losses[:, -1] - drawn)[:, None] + torch.stack([low, high], 1)


def _gamma_quantile(mean: Tensor, variance: Tensor, chance: float) -> Tensor:
    scale = variance / mean.clamp(min=TINY)
    return torch.from_numpy(gammaincinv((mean / scale).numpy(), chance)).nan_to_num() * scale
