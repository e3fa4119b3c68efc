"""Forward cascades as an estimator, for what RR sets cannot show: thresholds, a user's function,
and what happens in one campaign. They give no bound of their own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import torch
from torch import Tensor

from fairim_torch.estimators.interface import Problem, Record, Solution, middle
from fairim_torch.estimators.scenarios import SideBySide, side_by_side
from fairim_torch.monitor import Monitor
from fairim_torch.numerics import NOBODY, Z_95
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.race import FEWEST_WORLDS, NARROWING, stacked
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.exposure import Exposure
from fairim_torch.sampling.rr_sets import Draw
from fairim_torch.sampling.schedule import Effort
from fairim_torch.sampling.simulated import Simulated
from fairim_torch.sampling.simulation import DEFAULT_PRECISION, Simulator
from fairim_torch.sampling.worlds import Worlds
from fairim_torch.solvers.by_simulation import first_set
from fairim_torch.solvers.interface import Answer, Instance, Origin, Search
from fairim_torch.sparse.splitmix import stream_key


@dataclass(frozen=True)
class Schedule:
    """At the default precision. Work is in the units of `sampling.worlds`."""

    # A round's work is the first figure, plus the second for each arc, and the third at most. That
    # keeps a search within a few times the time of a solve on RR sets.
    least_work: float = 1.5e8
    work_per_arc: float = 3e4
    most_work: float = 1e9
    # Within that most, it pays for so many passes through a world, however far they reach.
    fewest_passes: int = 0
    # With a user's function, which takes one set at a time, a round gets this many times the work.
    with_a_function: float = 10.0
    # The first round has as many worlds as leave it so many finals, and this many at most.
    finals: int = 32
    most_worlds: int = 2048
    # Each later one has NARROWING times the worlds, or at least twice, if so many finals fit.
    fewest_finals: int = 4
    fewest_rounds: int = 2
    most_rounds: int = 3


# Fresh worlds are valued in so many batches, whose spread gives the errors.
FRESH_BATCHES = 16
FROM_A_SOLUTION = Schedule()
# A search that starts from nothing has further to go, so it takes more steps, in fewer worlds.
FROM_NOTHING = Schedule(
    least_work=3e8, work_per_arc=6e4, most_work=2e9, fewest_passes=2**14, finals=96, fewest_rounds=3
)


@dataclass(frozen=True, eq=False)
class Cascades:
    """The values of the `origin`'s counted groups, in the worlds of the random `stream`.

    `simpler` solves a problem of means whose answer is a start, and whose bound is one here too.
    A solve gets that `share` of the usual work.
    """

    origin: Origin
    effort: Effort
    stream: tuple[int, ...]
    simpler: Callable[[Problem, Tensor | None], Solution] | None = None
    share: float = 1.0

    def draw(self, problem: Problem, start: Tensor | None, monitor: Monitor) -> "CascadeSample":
        diffusion, strata = self.origin.diffusion, Strata(self.origin.counted)
        # A stream of cascades is one number, and this one is no other purpose's.
        simulator = Simulator(diffusion, strata, stream_key(*self.stream) % 2**62)
        worlds = Worlds(simulator, range(FEWEST_WORLDS), 0.0, problem.objective.tail)
        mix = torch.eye(worlds.count, dtype=torch.float64, device="cpu")
        functions = Simulated([worlds], mix, Exposure(diffusion.model, strata), 0.0)
        simpler = self.simpler(problem, start) if self.simpler else None
        with monitor("sample"):
            if simpler is None:
                start = first_set(functions, problem.constraint, start)
            else:
                start = simpler.answer.sets[0]
            worlds = replace(worlds, reach=float(functions.values(start)[-1]))
            functions = replace(functions, worlds=[worlds], allowance=self._allowance(worlds))
        return CascadeSample.first(self, problem, functions, [start], monitor, simpler)

    def _allowance(self, worlds: Worlds) -> float:
        model, schedule = self.origin.model, self.schedule
        work = schedule.least_work + schedule.work_per_arc * model.incoming.entries
        work = max(work, worlds.work(worlds.width, schedule.fewest_passes))
        work *= schedule.with_a_function if model.function else 1
        return min(work, schedule.most_work) * self.share * self.care

    @property
    def schedule(self) -> Schedule:
        return FROM_A_SOLUTION if self.simpler else FROM_NOTHING

    @property
    def care(self) -> float:
        """How many times finer than the default the precision is."""
        return DEFAULT_PRECISION / self.effort.precision


def cascades_side_by_side(alone: Sequence[Solution]) -> Problem:
    """The problem of one list for all the scenarios, from the solution of each."""
    problem = side_by_side(alone)
    mixes = cast(SideBySide, problem.estimator).stack.mixes
    return replace(problem, estimator=_Joint(torch.cat(list(mixes))))


@dataclass(frozen=True, eq=False)
class _Joint:
    """The scenarios' worlds as one sample, whose values are theirs times `mix`."""

    mix: Tensor

    def draw(self, problem: Problem, start: Tensor | None, monitor: Monitor) -> "CascadeSample":
        samples = [cast(CascadeSample, each.sample) for each in problem.scenarios]
        worlds = [each.functions.worlds[0] for each in samples]
        main = middle(samples)
        allowance = main.functions.allowance * len(samples)
        functions = Simulated(worlds, self.mix, main.functions.exposure, allowance)
        starts = [chosen for each in problem.scenarios for chosen in each.answer.sets]
        if start is not None:
            starts.append(first_set(functions, problem.constraint, start))
        return CascadeSample.first(main.estimator, problem, functions, starts, monitor, None)


@dataclass(frozen=True, eq=False)
class CascadeSample:
    """The worlds that choose the seeds are those of `functions`. The ones after them check a
    proposal, and join them for the next round.

    `start` is the answer to go on from. It has about these `values`, and `variation` is their
    standard deviation in one world.
    """

    estimator: Cascades
    problem: Problem
    functions: Simulated
    start: Answer
    values: Tensor
    variation: Tensor
    monitor: Monitor
    simpler: Solution | None
    record: Record

    @classmethod
    def first(
        cls,
        estimator: Cascades,
        problem: Problem,
        functions: Simulated,
        starts: list[Tensor],
        monitor: Monitor,
        simpler: Solution | None,
    ) -> "CascadeSample":
        """With as many worlds as the work allows. `starts` are allowed sets, the best first."""
        schedule = estimator.schedule
        planned = functions.mix.new_full((1,), functions.worlds[0].reach)
        worlds = functions.worlds_within(functions.allowance / schedule.finals, planned)
        worlds = min(worlds, schedule.most_worlds * estimator.care**2)
        worlds = max(NARROWING, int(worlds) // FRESH_BATCHES) * FRESH_BATCHES
        if estimator.effort.samples:
            worlds = min(estimator.effort.samples, NARROWING * worlds)
        if all(own.simulator.diffusion.model.certain for own in functions.worlds):
            worlds = 1
        with monitor("sample"):
            batch_means, variation = _measured(functions.on(range(worlds)), starts[:1])
        chances = (torch.arange(len(starts), device="cpu") == 0).double()
        known = Answer(starts, chances), batch_means.mean(0)[0], variation[0]
        functions = replace(functions.on(range(worlds)), brief_worlds=worlds)
        return cls(estimator, problem, functions, *known, monitor, simpler, Record(""))

    @cached_property
    def instance(self) -> Instance:
        origin, problem, worlds = self.estimator.origin, self.problem, len(self.functions)
        noise = Z_95 * self.variation / (math.sqrt(worlds) * self.values.clamp(min=NOBODY))
        seed = stream_key(origin.diffusion.seed, *self.estimator.stream, worlds)
        posed = problem.constraint, problem.objective, self.start, self.values, noise
        # The last proposal has been checked on fresh worlds, and a further search would not be.
        search = Search.DONE if self.record.stopped_by else Search.THOROUGH
        return Instance(self.functions, *posed, seed, origin, search)

    @property
    def last_draw(self) -> Draw | None:
        return self.simpler.sample.last_draw if self.simpler else None

    def validated(self, proposal: Answer) -> "CascadeSample":
        """Stop once fresh worlds confirm what the proposal seemed to gain over the last one."""
        functions, effort, worlds = self.functions, self.estimator.effort, len(self.functions)
        answers = [proposal, self.start, *([self.simpler.answer] if self.simpler else [])]
        rounds, measure = self.record.rounds + 1, self.problem.objective.measure
        sets = [chosen for each in answers for chosen in each.sets]
        chances = torch.block_diag(*(each.chances for each in answers))
        with self.monitor("sample", "Checking the seeds on fresh cascades"):
            seemed = chances @ functions.values_of(stacked(sets), worlds)
            batch_means, variation = _measured(functions.on(range(worlds, 2 * worlds)), sets)
        batch_means, variation = chances @ batch_means, chances @ variation
        fresh = batch_means.mean(0)
        gains = [float(measure(own[0]) - measure(own[1])) for own in (seemed, fresh)]
        optimism = max(0.0, gains[0] - gains[1]) / max(abs(float(measure(fresh[0]))), NOBODY)
        schedule = self.estimator.schedule
        room = functions.worlds_within(functions.allowance / schedule.fewest_finals, fresh[0])
        grown = min(NARROWING * worlds, int(room) // FRESH_BATCHES * FRESH_BATCHES)
        last = grown < 2 * worlds or rounds >= schedule.most_rounds
        lead, error = self._lead(batch_means) if self.simpler else (math.inf, 0.0)
        confirmed = optimism <= effort.precision
        # More worlds are wasted where all that the search gains is surely within the precision.
        last |= confirmed and lead + Z_95 * error <= effort.precision
        stopped_by = self._stopped_by(rounds, confirmed, last)
        own = 2 if stopped_by and lead <= max(Z_95 * error, self._unseen(fresh[0])) else 0
        functions = functions if stopped_by else functions.on(range(grown))
        return replace(
            self,
            functions=functions,
            start=Answer(answers[own].sets, answers[own].chances),
            values=(seemed[own] + fresh[own]) / 2,
            variation=variation[own],
            record=Record(stopped_by, len(functions), rounds, min(optimism, 1.0)),
        )

    def bound(self, objective: Objective) -> float | None:
        if self.simpler is None:
            return None
        of_means = self.simpler.problem.objective
        bound = self.simpler.sample.bound(of_means)
        # As a share of what reaching everyone would give.
        return None if bound is None else bound / float(of_means.measure(of_means.sizes))

    def _stopped_by(self, rounds: int, confirmed: bool, last: bool) -> str:
        if self.estimator.effort.samples:
            return "samples"
        if len(self.functions) == 1 or (
            confirmed and (last or rounds >= self.estimator.schedule.fewest_rounds)
        ):
            return "precision"
        return "effort" if last else ""

    def _unseen(self, values: Tensor) -> float:
        """The share of its reach that a set may lose in worlds too rare for the fresh ones to show.

        Beside a giant component, a search in few worlds drops the seeds that surely set it off.
        """
        reach = values[-1:].clamp(min=NOBODY)
        simulator = self.functions.worlds[0].simulator
        unseen = simulator.unseen(reach.expand_as(simulator.strata.sizes), len(self.functions))
        return float(unseen[-1] / reach)

    def _lead(self, batch_means: Tensor) -> tuple[float, float]:
        """The share by which the first of `batch_means` (batches, 3, v) leads the last, and its
        standard error."""
        # The goal is a logarithm, whose error has no limit where a value is all but zero.
        worths = self.instance.goal.score(batch_means).exp()
        leads = (worths[:, 0] - worths[:, -1]) / worths[:, 0].mean()
        return float(leads.mean()), float(leads.std(correction=0)) / math.sqrt(
            max(len(leads) - 1, 1)
        )


def _measured(functions: Simulated, sets: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    """The values (batches, sets, v), and their standard deviations in one world (sets, v)."""
    batches = min(FRESH_BATCHES, len(functions))
    batch_means = functions.in_batches(stacked(sets), batches)
    return batch_means, batch_means.std(0, correction=batches > 1) * math.sqrt(
        len(functions) / batches
    )
