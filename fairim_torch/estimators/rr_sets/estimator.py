"""The estimator, and its sample of RR sets as it grows from round to round."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

from torch import Tensor

from fairim_torch.estimators.interface import Problem, Record
from fairim_torch.estimators.rr_sets.balance import balanced
from fairim_torch.estimators.rr_sets.bound import Certifier
from fairim_torch.estimators.rr_sets.validation import (
    RRProblem,
    Validation,
    draw,
    only_noisy,
    validate,
)
from fairim_torch.monitor import Monitor
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.greedy import greedy_for_sum
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.observation import observe
from fairim_torch.sampling.rr_sets import Draw, Sampler, counts_of
from fairim_torch.sampling.schedule import Effort, errors, first_size
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.solvers.interface import Answer, Instance, Origin
from fairim_torch.sparse.splitmix import stream_key

# The solver's own random choices are a sub-stream that no draw of RR sets reaches.
SOLVER_STREAM = 10**6


@dataclass(frozen=True, eq=False)
class RRSets:
    """The influence of the `origin`'s counted groups, from sets of the random `stream`."""

    origin: Origin
    effort: Effort
    stream: tuple[int, ...]

    def posed(self, problem: Problem) -> RRProblem:
        """The problem, with a sampler that knows who may be a seed."""
        constraint, origin = problem.constraint, self.origin
        candidates = constraint.eligible.index_fill(0, constraint.included, True)
        sampler = Sampler(origin.diffusion, Strata(origin.counted), self.stream, candidates)
        return RRProblem(sampler, self.effort, problem.objective, constraint, origin)

    def draw(self, problem: Problem, start: Tensor | None, monitor: Monitor) -> "RRSample":
        own = self.posed(problem)
        size = first_size(own.sampler, own.effort, own.constraint.most_items)
        first = None if start is None else Answer.of(start)
        return RRSample(own, monitor, [draw(own, size, 0, monitor)], first)


@dataclass(frozen=True, eq=False)
class RRSample:
    """The `draws` that choose the seeds, the answer to `start` from, and its `last` validation."""

    problem: RRProblem
    monitor: Monitor
    draws: Sequence[Draw]
    start: Answer | None
    last: Validation | None = None
    simpler = None

    @cached_property
    def instance(self) -> Instance:
        problem, sampler, draws = self.problem, self.problem.sampler, self.draws
        objective, constraint = problem.objective, problem.constraint
        functions = sampler.functions(draws)
        start = self.start or Answer.of(greedy_for_sum(functions, constraint, objective.weights))
        if self.last is None:
            seen = observe(sampler, draws[-1], start.sets, start.chances)
        else:
            seen = self.last.verdict.seen
        noise = errors(sampler, counts_of(draws), seen)
        seed = stream_key(sampler.diffusion.seed, *sampler.stream, SOLVER_STREAM, len(draws))
        decided = self.record.stopped_by and not problem.effort.samples and len(start.sets) == 1
        if decided and objective.concave and objective.program(seen.values).scales.any():
            work = TUNING.balance_share * sum(each.entries for each in draws)
            functions = balanced(sampler, functions, start.sets[0], noise, work)
        posed = functions, constraint, objective, start, seen.values, noise, seed, problem.origin
        if self._certifier is None:
            return Instance(*posed)
        return Instance(*posed, relaxation=self._certifier.relaxation)

    @property
    def record(self) -> Record:
        if self.last is None:
            return Record("")
        sets, last = sum(each.sets for each in self.draws), self.last
        return Record(last.stopped_by, sets, len(last.sample), last.verdict.precision)

    @property
    def last_draw(self) -> Draw:
        return self.draws[-1] if self.last is None else self.last.fresh

    @property
    def fresh_estimate(self) -> tuple[Tensor, Tensor]:
        """The last proposal's values on sets that did not choose it, and their relative errors."""
        last = cast(Validation, self.last)
        seen = last.verdict.seen
        return seen.values, errors(self.problem.sampler, last.fresh.size.counts, seen)

    def validated(self, proposal: Answer) -> "RRSample":
        problem, instance, monitor = self.problem, self.instance, self.monitor
        last = validate(problem, instance, proposal, self.draws, self.last, monitor)
        while only_noisy(problem, last):
            last = validate(problem, instance, proposal, [*last.sample, last.fresh], last, monitor)
        # A fixed count is that of the sets which choose the seeds, so the fresh ones stay out.
        draws = last.sample if problem.effort.samples else [*last.sample, last.fresh]
        return replace(self, draws=draws, start=proposal, last=last)

    def bound(self, objective: Objective) -> float | None:
        return None if self._certifier is None else self._certifier.bound(objective)

    @cached_property
    def _certifier(self) -> Certifier | None:
        if self.last is None or not (self.last.stopped_by and self.problem.objective.concave):
            return None
        return Certifier(self.problem, self.last, self.monitor)
