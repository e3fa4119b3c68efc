"""Sample, solve, and double the sample until fresh rows confirm the answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.functions.coverage import Coverage
from fairim_torch.pipeline.clock import Clock
from fairim_torch.progress import Progress
from fairim_torch.sampling.limits import Limit, check_rows_fit, row_limit
from fairim_torch.sampling.rr_sets import Diffusion, Sample, Sampler
from fairim_torch.sampling.schedule import IndependentRows, SharedWorlds
from fairim_torch.sampling.simulation import DEFAULT_PRECISION, Simulator, yardstick
from fairim_torch.solvers.frank_wolfe import BRIEF, begin, improve, widest
from fairim_torch.solvers.problem import Answer, Problem
from fairim_torch.sparse.splitmix import stream_key

# A group is measured to a fifth of its slack, but never worse than five times the precision.
SLACK_SHARE, LOOSEST = 0.2, 5
# The optimising sample is topped up to the second share of what the fresh one needs, once it
# is under the first. The fresh rows join it afterwards.
TOO_FEW, ENOUGH = 0.35, 0.6
# Algorithm 1 runs again when the sample has grown this many times.
REBUILD_AFTER = 8
# Where rows are cheap, fresh ones get this many times the floor: the certificate rests on them.
FRESH_FLOOR = 3
# Sub-streams of a run's path.
SPREAD_STREAM, SOLVER_STREAM = 10**6, 10**6 + 1


@dataclass(frozen=True)
class Effort:
    """`least_rows` is a floor for networks so small that more precision is nearly free."""

    precision: float = DEFAULT_PRECISION
    samples: int | None = None
    least_rows: int = 0


@dataclass(frozen=True, eq=False)
class Check:
    """The `number`-th set of fresh rows, the precision to which they agree, and what they say."""

    sample: Sample
    number: int
    precision: float
    values: Tensor
    errors: Tensor


class Rounds:
    """One concept's samples, and the default solver's answer on them."""

    def __init__(
        self,
        diffusion: Diffusion,
        concept: Concept,
        effort: Effort,
        clock: Clock,
        progress: Progress,
        *path: int,
    ) -> None:
        self.concept, self.effort, self.clock, self.progress = concept, effort, clock, progress
        self.population, self.path = concept.population, path
        self.rounds = self._built_on = 0
        self.stopped_by = "precision" if effort.samples is None else "samples"
        self.check: Check | None = None
        with clock("sample"):
            self.sampler = Sampler(diffusion, self.population.groups, *path)
            self.schedule = IndependentRows(self.sampler)
            if self.sampler.shares_worlds:
                spread = Simulator(diffusion, self.population.groups, *path, SPREAD_STREAM)
                self.schedule = SharedWorlds(self.sampler, spread)

    @cached_property
    def k(self) -> int:
        return self.population.k - len(self.population.included)

    def people(self, chosen: Tensor) -> Tensor:
        """The whole seed set that a set of items stands for."""
        return torch.cat([self.population.included, self.population.free[chosen]]).sort().values

    def objective(self, sample: Sample, anchored: bool = True) -> Coverage:
        """The concept's functions of the free people, on one sample."""
        population, coverage = self.population, self.unconstrained(sample, anchored)
        if len(population.free) == population.people:
            return coverage
        return coverage.restrict(population.free, population.included)

    def unconstrained(self, sample: Sample, anchored: bool = True) -> Coverage:
        coverage = self.sampler.anchored(sample) if anchored else self.sampler.coverage(sample)
        return self.concept.extend(coverage, self.sampler.diffusion.hardware.rank == 0)

    def pose(
        self, sample: Sample, answer: Answer | None, objective: Coverage | None = None
    ) -> Problem:
        """The problem on `sample`, with `answer`'s values as those of a good set."""
        diffusion, objective = self.sampler.diffusion, objective or self.objective(sample)
        seed = stream_key(diffusion.seed, *self.path, SOLVER_STREAM, self.rounds)
        values = objective.base.new_ones(objective.functions)
        noise = values[: self.concept.m + 1]
        if answer is not None:
            values = answer.values(objective)
            noise = self.schedule.errors(sample, values[: len(noise)], self.people(answer.sets[0]))
        return Problem(
            objective,
            self.k,
            self.concept,
            values,
            noise,
            diffusion.cascade,
            diffusion.hardware,
            seed,
        )

    def run(self, known: Sequence[Tensor] = (), confirm: bool = True) -> None:
        """Leaves `sample`, `problem` and `answer`; and `check`, unless the count was fixed."""
        self.sample = self._draw(self._first_counts())
        self.problem = self.pose(self.sample, None)
        self.answer = Answer.of(widest(self.problem))
        self._known = known
        self._take(self.sample, self.problem.objective)
        solved = False
        if self.concept.m and self.effort.samples is None:
            # Which groups need rows shows only at a fair answer; a pilot is worth a quick one.
            if self.effort.least_rows:
                self._solve()
                solved = True
            else:
                self.answer = improve(self.problem, self.answer, 0)
                self._take(self.sample, self.problem.objective)
        while self.effort.samples is None:
            wanted, capped = self._wanted()
            if bool((self.sample.counts < TOO_FEW * wanted).any()):
                more = (ENOUGH * wanted - self.sample.counts).clamp(min=0)
                room = self._room() - self.sample.rows
                if room > self.sample.rows / 4:
                    more = self.schedule.whole(more * min(1.0, room / float(more.sum())))
                    self._grow(self._draw(more))
                    solved = False
                    continue
            if not solved:
                self._solve()
                solved = True
            elif not confirm:
                self.stopped_by = self._limit().cause if capped else self.stopped_by
                return
            elif self._confirmed(wanted, capped):
                return
            else:
                solved = False
        self._solve()

    def fresh(self) -> Check:
        """Rows that the answer has not seen; with a fixed count they are drawn only now."""
        if self.check is None:
            self.check = self._compare(self.sampler.draw(self.sample.counts), 1)
        return self.check

    def _first_counts(self) -> Tensor:
        if self.effort.samples is not None:
            check_rows_fit(self.sampler, self.effort.samples, fixed=True)
            return self.schedule.fixed(self.effort.samples)
        counts = self.schedule.first(self.population.k, self.effort.least_rows)
        room = row_limit(self.sampler, None, self.effort.precision).rows / 2
        if int(counts.sum()) <= room:
            return counts
        smallest = IndependentRows(self.sampler).first(self.population.k, 0)
        check_rows_fit(self.sampler, int(self.schedule.whole(smallest).sum()), fixed=False)
        return self.schedule.whole(torch.maximum(smallest, counts * (room / int(counts.sum()))))

    def _draw(self, counts: Tensor) -> Sample:
        self.progress.update(f"Sampling {int(counts.sum()):,} reach sets", 0, 1)
        with self.clock("sample"):
            sample = self.sampler.draw(counts)
        self.progress.update(f"Sampling {int(counts.sum()):,} reach sets", 1, 1)
        return sample

    def _grow(self, more: Sample) -> None:
        with self.clock("sample"):
            sample = self.sampler.combine(self.sample, more)
        self._take(sample)

    def _take(self, sample: Sample, objective: Coverage | None = None) -> None:
        self.sample, self.problem = sample, self.pose(sample, self.answer, objective)

    def _solve(self) -> None:
        self.rounds += 1
        self.progress.update(f"Choosing seeds, round {self.rounds}", 0, 1)
        if self.problem.objective.functions == 1:
            # Greedy is run anew on each sample; on the first, it has been already.
            built = widest(self.problem) if self.sampler.draws > 1 else self.answer.sets[0]
            self.answer = begin(self.problem, [built])
        elif self.sample.rows >= REBUILD_AFTER * self._built_on:
            self._built_on = self.sample.rows
            self.answer = begin(self.problem, [self.answer.sets[0], *self._known])
        else:
            self.answer = improve(self.problem, self.answer, BRIEF)
        self.progress.update(f"Choosing seeds, round {self.rounds}", 1, 1)
        self._take(self.sample, self.problem.objective)

    def _tolerance(self) -> Tensor:
        """The relative error allowed to each group and to the total."""
        precision, slack = self.effort.precision, self.concept.slack(self.problem.values)
        allowed = (SLACK_SHARE * slack).clamp(precision, LOOSEST * precision)
        allowed = torch.where(slack.isinf(), slack, allowed)
        return torch.nn.functional.pad(allowed, (0, 1), value=precision)

    def _limit(self) -> Limit:
        return row_limit(self.sampler, self.sample, self.effort.precision)

    def _room(self) -> float:
        """The most rows in the optimising sample, which leaves as many for a fresh one."""
        return self._limit().rows / 2

    def _wanted(self) -> tuple[Tensor, bool]:
        """The rows that the tolerances take, cut to what there is room for; and whether cut."""
        tolerance = self._tolerance()
        values = self.problem.values[: len(tolerance)]
        seeds = self.people(self.answer.sets[0])
        wanted = self.schedule.wanted(self.sample, values, seeds, self.problem.noise, tolerance)
        share = self._room() / max(float(wanted.sum()), 1.0)
        return wanted * min(share, 1.0), share < 1

    def _confirmed(self, wanted: Tensor, capped: bool) -> bool:
        """Draw fresh rows. If they disagree, and there is room, they join the sample."""
        counts = torch.maximum(wanted, self.sample.counts)
        if self.effort.least_rows and not self.sampler.shares_worlds:
            least = min(FRESH_FLOOR * self.effort.least_rows, self._room()) / self.sampler.people
            counts = torch.maximum(counts, least * self.sampler.sizes)
        fresh = self._draw(self.schedule.whole(counts))
        self.check = self._compare(fresh, 1 if self.check is None else self.check.number + 1)
        if self.check.precision <= self.effort.precision:
            return True
        if capped or self.sample.rows + fresh.rows > self._room():
            self.stopped_by = self._limit().cause
            return True
        self._grow(fresh)
        return False

    def _compare(self, fresh: Sample, number: int) -> Check:
        """The larger of the fresh rows' error and how much the old ones flattered the answer."""
        weight = self.effort.precision / self._tolerance()
        sets = torch.stack([self.people(chosen) for chosen in self.answer.sets])
        seen = self.problem.values[: len(weight)]
        values = self.answer.chances @ self.sampler.coverage(fresh).values(sets)
        errors = self.schedule.errors(fresh, values, sets[0])
        flattery = (seen - values) / yardstick(values, self.schedule.sizes)
        mean_flattery = flattery @ weight.square() / weight.square().sum()
        return Check(
            fresh,
            number,
            float(torch.maximum((errors * weight).amax(), mean_flattery)),
            values,
            errors,
        )
