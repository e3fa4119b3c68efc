"""One round's check: fresh RR sets either confirm an answer or join the sample."""

from dataclasses import replace

from fairim_torch.pipeline.monitor import Monitor
from fairim_torch.pipeline.problem import Draft, Problem
from fairim_torch.sampling.observation import observe
from fairim_torch.sampling.rr_sets import Draw, Sample, Size
from fairim_torch.sampling.schedule import DECISIVE, TENTATIVE, Verdict, next_size
from fairim_torch.sampling.validation import judge
from fairim_torch.solvers.interface import Answer, Instance

# A sample that has grown by less than this factor would give about the same answer.
SAME_ANSWER_GROWTH = 3.5


def validate(
    problem: Problem,
    instance: Instance,
    answer: Answer,
    sample: Sample,
    last: Draft | None,
    monitor: Monitor,
) -> Draft:
    """`sample` is all that was drawn so far. `last` is the check before, which sizes this draw."""
    sampler, effort, fixed = problem.sampler, problem.effort, problem.effort.samples is not None
    # With a fixed count, fresh sets serve the bound alone.
    with monitor("bound" if fixed else "sample"):
        values = answer.values(instance.functions)
        tolerance = problem.tolerance(values)
        seen = last.seen if last else (observe(sampler, sample[0], answer.sets, answer.chances),)
        verdict = last.verdict if last else judge(sampler, sample, seen, values, tolerance)
        size, stake, limit = next_size(sampler, sample, verdict, tolerance)
        if fixed:
            size, stake = replace(sample[0].size, cut=verdict.cut, far=verdict.far), DECISIVE
        fresh = draw(problem, size, len(sample), monitor)
        seen = (*seen, observe(sampler, fresh, answer.sets, answer.chances))
        later = last.later + 1 if last and last.instance is instance else 0
        verdict = judge(sampler, [*sample, fresh], seen, values, tolerance, not fixed, later)
    stopped_by = limit.cause if limit else ""
    # An answer from a small part of the sample stands only if that hardly overrated it, and if it
    # misses few of the cut sets, which the bound counts as covered.
    early = _fitted_little(problem, verdict) and verdict.cut <= size.cut
    stands = stake == DECISIVE or (stake == TENTATIVE and early)
    if fixed or (stands and verdict.precision <= effort.precision):
        stopped_by = "samples" if fixed else "precision"
    stakes = (*(last.stakes if last else ()), stake)
    return Draft(instance, answer, values, sample, fresh, verdict, stakes, stopped_by, seen, later)


def only_noisy(problem: Problem, draft: Draft) -> bool:
    """Whether the answer needs more sets to confirm it, but no new search."""
    sets = [each.sets for each in (*draft.sample, draft.fresh)]
    outgrown = sum(sets) > SAME_ANSWER_GROWTH * sum(sets[: -1 - draft.later])
    return not (draft.stopped_by or outgrown) and _fitted_little(problem, draft.verdict)


def _fitted_little(problem: Problem, verdict: Verdict) -> bool:
    return verdict.optimism <= problem.effort.precision / 2


def draw(problem: Problem, size: Size, number: int, monitor: Monitor) -> Draw:
    stage = "bound" if number and problem.effort.samples else "sample"
    with monitor(stage, f"Sampling {int(size.counts.sum()):,} RR sets"):
        return problem.sampler.draw(size, number)
