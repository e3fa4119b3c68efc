"""The whole algorithm: sample, optimise, validate or sample more, certify, and search once more."""

from collections.abc import Callable
from dataclasses import replace

from torch import Tensor

from fairim_torch.optim.goals import linear
from fairim_torch.optim.greedy import greedy, greedy_for_sum
from fairim_torch.optim.local_search import walk
from fairim_torch.pipeline.certify import certify
from fairim_torch.pipeline.monitor import Monitor
from fairim_torch.pipeline.problem import Draft, Problem, Solved
from fairim_torch.pipeline.validate import draw, only_noisy, validate
from fairim_torch.sampling.observation import Observation, observe
from fairim_torch.sampling.rr_sets import Sample, counts_of
from fairim_torch.sampling.schedule import errors, first_size
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.solvers.interface import Answer, Instance, Solver
from fairim_torch.sparse.splitmix import stream_key

# The solver's own random choices are a sub-stream that no draw of RR sets reaches.
SOLVER_STREAM = 10**6


def solve(
    problem: Problem, solver: Solver, monitor: Monitor, start: Tensor | None = None
) -> Solved:
    """`start` is an allowed set to begin from, in place of greedy's."""
    draft = sample_until_confirmed(problem, solver.draft, monitor, start)
    with monitor("bound", "Bounding what any seeds could reach"):
        certificate = certify(problem, draft)
    with monitor("solve", "Improving the seeds by swaps"):
        # A fixed count is that of the sets which choose the seeds, so the fresh ones stay out.
        sample = draft.sample if problem.effort.samples else [*draft.sample, draft.fresh]
        instance = pose(problem, sample, draft.answer, draft.verdict.seen)
        answer = solver.solve(instance, certificate.relaxation)
    return Solved(problem, draft, certificate, instance, answer)


def sample_until_confirmed(
    problem: Problem,
    optimise: Callable[[Instance], Answer],
    monitor: Monitor,
    start: Tensor | None = None,
) -> Draft:
    size = first_size(problem.sampler, problem.effort, problem.constraint.most_items)
    sample = [draw(problem, size, 0, monitor)]
    answer, last = None if start is None else Answer.of(start), None
    while True:
        with monitor("solve", f"Choosing seeds, round {len(sample)}"):
            instance = pose(problem, sample, answer, last.verdict.seen if last else None)
            answer = optimise(instance)
        last = validate(problem, instance, answer, sample, last, monitor)
        while only_noisy(problem, last):
            last = validate(problem, instance, answer, [*last.sample, last.fresh], last, monitor)
        if last.stopped_by:
            return last
        sample = [*last.sample, last.fresh]


def widest(solution: Solved) -> Tensor:
    """The seeds that reach the most people with no thought of fairness, on the same sample."""
    instance = solution.instance
    if instance.functions.count == 1:
        own, draft = solution.answer, instance.start.sets[0]
        # A solver that keeps a shortlist has searched on from the draft.
        return (
            own.sets[0]
            if own.pool
            else instance.goal.best(instance.functions, [own.sets[0], draft])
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
    seen = seen or observe(sampler, sample[-1], start.sets, start.chances)
    values, noise = seen.values, errors(sampler, counts_of(sample), seen)
    seed = stream_key(sampler.diffusion.seed, *sampler.stream, SOLVER_STREAM, len(sample))
    return Instance(functions, constraint, concept, start, values, noise, seed, problem.origin)
