"""The whole algorithm: sample, optimise, validate or sample more, certify, and search once more."""

from collections.abc import Callable
from dataclasses import replace

from torch import Tensor

from fairim_torch.optim.goals import linear
from fairim_torch.optim.greedy import greedy, greedy_for_sum
from fairim_torch.optim.local_search import walk
from fairim_torch.pipeline.certify import certify
from fairim_torch.pipeline.monitor import Monitor
from fairim_torch.pipeline.problem import Draft, Problem, Solution
from fairim_torch.sampling.observation import Observation, observe
from fairim_torch.sampling.rr_sets import Draw, Sample, Size, counts_of
from fairim_torch.sampling.schedule import errors, first_size, judge, next_size
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.solvers.interface import Answer, Instance, Solver
from fairim_torch.sparse.splitmix import stream_key

# The solver's own random choices are a sub-stream that no draw of RR sets reaches.
SOLVER_STREAM = 10**6


def solve(
    problem: Problem, solver: Solver, monitor: Monitor, start: Tensor | None = None
) -> Solution:
    """`start` is an allowed set to begin from, in place of greedy's."""
    draft = sample_until_confirmed(problem, solver.draft, monitor, start)
    with monitor("bound", "Bounding what any seeds could reach"):
        certificate = certify(problem, draft)
    with monitor("solve", "Improving the seeds by swaps"):
        # A fixed count is that of the sets which choose the seeds, so the fresh ones stay out.
        sample = draft.sample if problem.effort.samples else [*draft.sample, draft.fresh]
        instance = pose(problem, sample, draft.answer, draft.verdict.seen)
        answer = solver.solve(instance, certificate.relaxation)
    return Solution(problem, draft, certificate, instance, answer)


def sample_until_confirmed(
    problem: Problem,
    optimise: Callable[[Instance], Answer],
    monitor: Monitor,
    start: Tensor | None = None,
) -> Draft:
    sampler, effort = problem.sampler, problem.effort
    sample = [
        _draw(problem, first_size(sampler, effort, problem.constraint.most_items), 0, monitor)
    ]
    answer, seen, checks = None if start is None else Answer.of(start), [], 0
    while True:
        with monitor("solve", f"Choosing seeds, round {len(sample)}"):
            instance = pose(problem, sample, answer, seen[-1] if seen else None)
            answer = optimise(instance)
            claimed = answer.values(instance.functions)
        with monitor("sample"):
            tolerance = problem.tolerance(claimed)
            if not seen:
                seen = [_observe(problem, sample[0], answer)]
                verdict = judge(sampler, sample, seen, claimed, tolerance)
            size, decisive, limit = next_size(sampler, sample, verdict, tolerance)
        if effort.samples is not None:
            size, decisive = replace(sample[0].size, cut=verdict.cut, far=verdict.far), True
        with monitor("bound" if effort.samples else "sample"):
            fresh = _draw(problem, size, len(sample), monitor)
            seen = [*seen, _observe(problem, fresh, answer)]
            verdict = judge(sampler, [*sample, fresh], seen, claimed, tolerance)
        checks += decisive
        confirmed = verdict.precision <= effort.precision
        if effort.samples or (decisive and confirmed) or limit:
            cause = "precision" if confirmed or not limit else limit.cause
            cause = "samples" if effort.samples else cause
            return Draft(instance, answer, claimed, sample, fresh, verdict, checks, cause)
        sample = [*sample, fresh]


def widest(solution: Solution) -> Tensor:
    """The seeds that reach the most people with no thought of fairness, on the same sample."""
    instance = solution.instance
    if instance.functions.count == 1:
        return instance.goal.best(
            instance.functions, [solution.answer.sets[0], instance.start.sets[0]]
        )
    pool, weights = solution.answer.pool or instance.shortlist(), instance.values.new_ones(1)
    total = pool.functions.on_host().only(instance.criterion.prize.nonzero()[:, 0])
    constraint = replace(pool.constraint, seats=None)
    start = greedy(total, constraint, linear(weights).score)
    return pool.whole(walk(total, constraint, start, linear(weights), BRIEF))


def pose(
    problem: Problem, sample: Sample, start: Answer | None, seen: Observation | None
) -> Instance:
    """The problem on one sample. `seen` is an observation of `start`."""
    sampler, concept, constraint = problem.sampler, problem.concept, problem.constraint
    functions = sampler.functions(sample)
    start = start or Answer.of(greedy_for_sum(functions, constraint, concept.prize))
    seen = seen or _observe(problem, sample[-1], start)
    values, noise = seen.values, errors(sampler, counts_of(sample), seen)
    seed = stream_key(sampler.diffusion.seed, *sampler.stream, SOLVER_STREAM, len(sample))
    return Instance(functions, constraint, concept, start, values, noise, seed, problem.origin)


def _draw(problem: Problem, size: Size, number: int, monitor: Monitor) -> Draw:
    stage = "bound" if number and problem.effort.samples else "sample"
    with monitor(stage, f"Sampling {int(size.counts.sum()):,} reach sets"):
        return problem.sampler.draw(size, number)


def _observe(problem: Problem, draw: Draw, answer: Answer) -> Observation:
    return observe(problem.sampler, draw, answer.sets, answer.chances)
