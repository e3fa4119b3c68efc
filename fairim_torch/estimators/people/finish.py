"""The end of the search for individual fairness: fresh RR sets pick among the sets that were tried,
and bound the least chance of the watched, which bounds everyone's too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.estimators.interface import Record, middle
from fairim_torch.estimators.people.watch import Watch
from fairim_torch.estimators.rr_sets.bound import Certifier
from fairim_torch.estimators.rr_sets.estimator import SOLVER_STREAM
from fairim_torch.estimators.rr_sets.validation import RRProblem, Validation
from fairim_torch.estimators.stack import Stack
from fairim_torch.functions.interface import values_of
from fairim_torch.monitor import Monitor
from fairim_torch.numerics import NOBODY, Z_95
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.least_chance import equity
from fairim_torch.optim.greedy import greedy_for_sum
from fairim_torch.optim.shortlist import Shortlist, contenders
from fairim_torch.sampling.limits import set_limit
from fairim_torch.sampling.observation import observe
from fairim_torch.sampling.rr_sets import Draw, Size
from fairim_torch.sampling.schedule import Verdict, errors, first_size
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.solvers.interface import Answer, Instance, Search
from fairim_torch.sparse.splitmix import stream_key

# The last draw gives the unwatched this share as many sets, for the price of fairness.
OTHERS_SHARE = 0.1
# A bound more than this many times the least chance found tells nothing, and is left out.
LOOSEST_BOUND = 2


@dataclass(frozen=True, eq=False)
class Trials:
    """The sets `tried`, everyone's `rough` chance under each, and a watch for each scenario that
    holds the worst off under all of them. Shapes: rough (sets, n), helpable (n,)."""

    tried: Sequence[Tensor]
    rough: Tensor
    watches: Sequence[Watch]
    helpable: Tensor


@dataclass(frozen=True, eq=False)
class Finished:
    """The last sample. `validations` has one for each scenario's watch."""

    trials: Trials
    validations: Sequence[Validation]
    monitor: Monitor
    simpler = None

    @classmethod
    def of(cls, trials: Trials, monitor: Monitor) -> "Finished":
        """Draw the fresh sets."""
        with monitor("sample", "Checking the seeds on fresh RR sets"):
            return cls(
                trials, [_validation(each, trials.tried) for each in trials.watches], monitor
            )

    @cached_property
    def instance(self) -> Instance:
        """It starts from the best set tried. A further search would fit the watched alone."""
        watches, watch = self.trials.watches, middle(self.trials.watches)
        whole, pairs = watch.whole, zip(watches, self.validations, strict=True)
        each = [own.problem.sampler.functions([own.draw, last.fresh]) for own, last in pairs]
        levels = watch.problem.objective.sizes.new_tensor([own.level for own in watches])
        stack = Stack.of(
            [watch.problem.objective.weights == 0] * len(each), torch.ones_like(levels)
        )
        sizes = (levels / watch.level).repeat_interleave(len(watch.people))
        objective = replace(whole.objective, sizes=torch.cat([sizes, whole.objective.sizes]))
        functions, best, constraint = stack.functions(each), self._best, whole.constraint
        items = torch.cat([_widest_people(whole), constraint.movable(best)]).unique()
        pool = Shortlist.of(functions, constraint, items, constraint.included)
        noise = stack.noise([last.instance.noise for last in self.validations])
        posed = functions, constraint, objective, Answer.of(best, pool=pool), functions.values(best)
        return Instance(*posed, noise, _seed(whole), watch.problem.origin, Search.DONE, pool)

    @property
    def record(self) -> Record:
        watch, last = middle(self.trials.watches), middle(self.validations)
        sets = watch.draw.sets + last.fresh.sets * (watch.whole.effort.samples is None)
        watched = len(watch.people) if len(watch.people) < len(self.trials.helpable) else None
        return Record(last.stopped_by, sets, 1, last.verdict.precision, watched)

    @property
    def last_draw(self) -> Draw:
        return middle(self.validations).fresh

    def validated(self, proposal: Answer) -> "Finished":
        return self

    def bound(self, objective: Objective) -> float | None:
        """0 if someone must be left with no chance, and None where chances are too small to
        sample or the bound would tell nothing."""
        return self._bound

    @cached_property
    def _bound(self) -> float | None:
        watch, last = middle(self.trials.watches), middle(self.validations)
        constraint, model = watch.whole.constraint, watch.whole.origin.model
        # Someone whom nobody can pass the message to has to be a seed.
        needed = (model.any_live == 0).index_fill(0, constraint.included, True)
        if needed.sum() > constraint.k or not self.trials.helpable.all():
            return 0.0
        most = LOOSEST_BOUND * float(self.trials.rough.amin(1).amax())
        # The relaxation can give each watched person an equal part of the seeds, so it is no less.
        if watch.faint or min(1, constraint.most_items / len(watch.people)) > most:
            return None
        bound = Certifier(watch.problem, last, self.monitor).bound(watch.problem.objective)
        return bound if bound <= most else None

    @property
    def _best(self) -> Tensor:
        """Of the sets that leave the fewest people with no chance, the best on the fresh sets."""
        tried, shares, watches = self.trials.tried, self.trials.rough, self.trials.watches
        unreached = (shares <= 0).sum(1)
        if not any(watch.faint for watch in watches):
            sampled = [
                values_of(watch.problem.sampler.functions([last.fresh]), tried)[:, :-1]
                / watch.level
                for watch, last in zip(watches, self.validations, strict=True)
            ]
            counted = shares[:, watches[0].people] > 0
            shares = torch.stack(sampled).amin(0).clamp(min=NOBODY).where(counted, 1 / NOBODY)
        scores = equity(shares).masked_fill(unreached > unreached.amin(), -torch.inf)
        return tried[int(scores.argmax())]


def _validation(watch: Watch, tried: Sequence[Tensor]) -> Validation:
    """The best set on the watch's own draw, and how well a fresh one shows its least chance."""
    problem, sampler, effort = watch.problem, watch.problem.sampler, watch.whole.effort
    functions = sampler.functions([watch.draw])
    values = values_of(functions, tried)
    best = int(equity(values[:, :-1]).argmax())
    answer = Answer.of(tried[best])
    fresh = sampler.draw(_fresh_size(watch, answer), 1)
    counts = fresh.size.counts
    seen = observe(sampler, fresh, answer.sets, answer.chances)
    posed = functions, problem.constraint, problem.objective, answer, values[best]
    instance = Instance(*posed, errors(sampler, counts, seen), _seed(watch.whole), problem.origin)
    chances = seen.values[:-1]
    worst = int(chances.masked_fill(chances <= 0, torch.inf).argmin())
    error = Z_95 * float(sampler.weights(counts)[worst] * seen.variance[worst]) ** 0.5
    error = min(1.0, error / max(float(chances[worst]), watch.level))
    cause = "precision" if error <= TUNING.loosest * effort.precision else "effort"
    verdict = Verdict(seen, error, 0.0, 0.0, watch.size.cut, watch.size.far)
    stopped_by = "paths" if watch.faint else "samples" if effort.samples else cause
    return Validation(
        instance, answer, values[best], [watch.draw], fresh, verdict, (1.0,), stopped_by
    )


def _fresh_size(watch: Watch, answer: Answer) -> Size:
    """More sets for those who may be the worst off under the answer, as many as show their chance
    to the precision, within the limits on effort and memory."""
    sampler, effort, size, m = (
        watch.problem.sampler,
        watch.whole.effort,
        watch.size,
        len(watch.people),
    )
    counts = size.counts.clone()
    if not (watch.faint or effort.samples):
        seen = observe(sampler, watch.draw, answer.sets, answer.chances)
        chances = seen.values[:m].clamp(min=watch.level)
        error = Z_95 * (sampler.weights(counts) * seen.variance)[:m].sqrt()
        # The further someone is above the least, the less their error matters.
        allowed = torch.maximum(
            TUNING.loosest * effort.precision * chances, (chances - chances.amin()) / 2
        )
        growth = TUNING.overshoot * (error / allowed).square()
        more = counts[:m] * (growth - 1).clamp(min=0) * (seen.values[:m] > 0)
        room = set_limit(sampler, watch.draw, effort.precision).sets - 2 * watch.draw.sets
        counts[:m] += (more * min(1.0, max(room, 0) / max(float(more.sum()), 1))).long()
    counts[m:] = (sampler.masses[m:] > 0) * (
        TUNING.pilot_sets + int(OTHERS_SHARE * size.counts.sum())
    )
    completed = size.completed * int(counts.sum()) // max(watch.draw.sets, 1)
    return replace(size, counts=counts, completed=completed)


def _widest_people(whole: RRProblem) -> Tensor:
    """Those who reach the most people, for the price of fairness.

    The watch's sets are many and say little of the total, so a small sample finds them.
    """
    sampler, constraint, one = whole.sampler, whole.constraint, whole.objective.weights
    size = first_size(sampler, whole.effort, constraint.most_items)
    total = sampler.functions([sampler.draw(size, 0)])
    widest = greedy_for_sum(total, constraint, one)
    return contenders(total, constraint, widest, total.values(widest), one)


def _seed(whole: RRProblem) -> int:
    return stream_key(whole.sampler.diffusion.seed, *whole.sampler.stream, SOLVER_STREAM + 1)
