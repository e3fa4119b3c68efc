"""One round's check: fresh RR sets either confirm an answer or join the sample."""

from dataclasses import dataclass, replace

from torch import Tensor

from fairim_torch.monitor import Monitor
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.constraint import Constraint
from fairim_torch.sampling.observation import Observation, observe
from fairim_torch.sampling.rr_sets import Draw, Sample, Sampler, Size
from fairim_torch.sampling.schedule import (
    Effort,
    Verdict,
    next_size,
    tolerances,
)
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.sampling.validation import judge
from fairim_torch.solvers.interface import Answer, Instance, Origin


@dataclass(frozen=True, eq=False)
class RRProblem:
    """A `Problem` with the sampler of its RR sets, and how hard to try."""

    sampler: Sampler
    effort: Effort
    objective: Objective
    constraint: Constraint
    origin: Origin


@dataclass(frozen=True, eq=False)
class Validation:
    """A proposed `answer` to `instance`, its `values` there, and what `fresh` sets say of it.

    `risk_shares` has the share of the bound's remaining risk that each fresh draw so far took.
    While the sampling goes on, `stopped_by` is empty.
    """

    instance: Instance
    answer: Answer
    values: Tensor
    sample: Sample
    fresh: Draw
    verdict: Verdict
    risk_shares: tuple[float, ...]
    stopped_by: str
    # An observation of each draw, the fresh one last.
    seen: tuple[Observation, ...] = ()
    # The draws at the end of `sample` that came after the answer, too.
    later: int = 0


def validate(
    problem: RRProblem,
    instance: Instance,
    answer: Answer,
    sample: Sample,
    last: Validation | None,
    monitor: Monitor,
) -> Validation:
    """`sample` is all that was drawn so far. `last` is the check before, which sizes this draw."""
    sampler, effort, fixed = problem.sampler, problem.effort, problem.effort.samples is not None
    # With a fixed count, fresh sets serve the bound alone.
    with monitor("bound" if fixed else "sample"):
        values = answer.values(instance.functions)
        tolerance = tolerances(problem.objective.slack(values), effort.precision)
        seen = last.seen if last else (observe(sampler, sample[0], answer.sets, answer.chances),)
        verdict = last.verdict if last else judge(sampler, sample, seen, values, tolerance)
        size, risk_share, limit = next_size(sampler, sample, verdict, tolerance)
        if fixed:
            size, risk_share = (
                replace(sample[0].size, cut=verdict.cut, far=verdict.far),
                TUNING.decisive_risk,
            )
        fresh = draw(problem, size, len(sample), monitor)
        seen = (*seen, observe(sampler, fresh, answer.sets, answer.chances))
        later = last.later + 1 if last and last.instance is instance else 0
        verdict = judge(sampler, [*sample, fresh], seen, values, tolerance, not fixed, later)
    stopped_by = limit.cause if limit else ""
    # An answer from a small part of the sample stands only if that hardly overrated it, and if it
    # misses few of the cut sets, which the bound counts as covered.
    early = _fitted_little(problem, verdict) and verdict.cut <= size.cut
    stands = risk_share == TUNING.decisive_risk or (risk_share == TUNING.tentative_risk and early)
    if fixed or (stands and verdict.precision <= effort.precision):
        stopped_by = "samples" if fixed else "precision"
    risk_shares = (*(last.risk_shares if last else ()), risk_share)
    return Validation(
        instance, answer, values, sample, fresh, verdict, risk_shares, stopped_by, seen, later
    )


def only_noisy(problem: RRProblem, last: Validation) -> bool:
    """Whether the answer needs more sets to confirm it, but no new search."""
    sets = [each.sets for each in (*last.sample, last.fresh)]
    outgrown = sum(sets) > TUNING.same_answer_growth * sum(sets[: -1 - last.later])
    return not (last.stopped_by or outgrown) and _fitted_little(problem, last.verdict)


def _fitted_little(problem: RRProblem, verdict: Verdict) -> bool:
    return verdict.optimism <= problem.effort.precision / 2


def draw(problem: RRProblem, size: Size, number: int, monitor: Monitor) -> Draw:
    """The problem's draw of that `number`, counted from 0."""
    stage = "bound" if number and problem.effort.samples else "sample"
    with monitor(stage, f"Sampling {int(size.counts.sum()):,} RR sets"):
        return problem.sampler.draw(size, number)
