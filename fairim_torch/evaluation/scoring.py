"""Seed sets scored on the evaluation's cascades."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.estimates import estimate, estimates, linearised, smallest_estimate
from fairim_torch.pipeline.job import EVALUATION, Cache, Job, shares_of
from fairim_torch.pipeline.problem import Solved
from fairim_torch.pipeline.solve import widest
from fairim_torch.results import Difference, Estimate, GroupResult
from fairim_torch.sampling.simulation import Simulator, Tally
from fairim_torch.solvers.interface import Answer

# A set that is only compared with the main one gets this share of its cascades.
SIDE_SHARE = 1 / 8
# Rounding alone never makes a shortfall.
ROUNDING = 1e-9


class Scorer:
    """Remembers its simulations, so that a task scores no set twice.

    Every set is scored together with those who came in earlier rounds.
    """

    def __init__(self, job: Job) -> None:
        self.job, self.simulator = job, Simulator(job.diffusion, job.strata, EVALUATION)
        self._tallies: dict[tuple[tuple[int, ...], int], Tally] = {}
        # What else the results of one task share.
        self.cache = Cache({})

    @property
    def scenarios(self) -> list["Scorer"]:
        """One for each of the job's scenarios."""
        return [each or self for each in self._other_scenarios]

    @cached_property
    def _other_scenarios(self) -> list["Scorer | None"]:
        # Holding itself would keep the samples alive until the garbage collector comes.
        return [None if job is self.job else Scorer(job) for job in self.job.scenarios]

    def settle_once(self, people: Tensor) -> int:
        """The cascades that the first set asked about needs, so that all sets are paired."""
        return self.cache.get("cascades", lambda: self.settle(people))

    def settle(self, people: Tensor) -> int:
        """The cascades that this set needs."""
        people = self.job.earlier.whole(people)
        with self.job.monitor("evaluate", "Simulating the answer afresh"):
            tally = self.simulator.settle(people, self.job.effort.precision)
        self._tallies[_name(people), tally.cascades] = tally
        return tally.cascades

    def tally(self, people: Tensor, cascades: int) -> Tally:
        people = self.job.earlier.whole(people)
        name, cascades = _name(people), max(1, -(-cascades // BATCHES)) * BATCHES
        if (name, cascades) not in self._tallies:
            shorter = [count for own, count in self._tallies if own == name and count < cascades]
            earlier = self._tallies[name, max(shorter)] if shorter else None
            self._tallies[name, cascades] = self.simulator.run(people, cascades, earlier)
        return self._tallies[name, cascades]

    def expected(self, answer: Answer, cascades: int) -> Tensor:
        """An answer's levels. Each set of a lottery is simulated in proportion to its chance."""
        levels = [
            chance * self.tally(people, int(min(1, 3 * chance) * cascades)).levels
            for people, chance in zip(answer.sets, answer.chances.tolist(), strict=True)
        ]
        return sum(levels[1:], levels[0])

    def beside(self, other: Tensor, main: Tensor, cascades: int) -> Tensor:
        """The levels of `other`: those of `main`, plus a paired difference on fewer cascades."""
        other, main = map(self.job.earlier.whole, (other, main))
        if _name(other) == _name(main) or (_name(other), cascades) in self._tallies:
            return self.tally(other, cascades).levels
        few = max(BATCHES, int(SIDE_SHARE * cascades))
        difference = self.tally(other, few).levels - self.tally(main, few).levels
        levels = self.tally(main, cascades).levels + difference
        # A group that `other` never reaches is better known directly.
        direct = self.tally(other, few).levels
        return torch.where(direct.std(0) < levels.std(0), direct, levels)

    def demands(self, k: int | None, cascades: int) -> Tensor:
        shares = shares_of(self.job, k)
        return self.cache.get((shares, cascades), lambda: shares.levels(self.simulator, cascades))

    def widest(self, solution: Solved) -> Tensor:
        """What the price of fairness is measured against."""
        with self.job.monitor("solve"):
            return self.cache.get(("widest", solution.instance), lambda: widest(solution))

    def figures(self, levels: Tensor, seats: Tensor, cascades: int) -> "Figures":
        """`seats` counts this round's seeds in each group and in all."""
        surely = self.job.strata.count(self.job.earlier.attended)
        surely = surely + seats * (self.job.diffusion.model.attendance is None)
        unseen = self.simulator.unseen(levels.mean(0), cascades)
        *groups, total = estimates(levels, surely, self.job.strata.sizes, unseen)
        return Figures(self.job.groups, levels, seats, total, groups)

    def seats(self, people: Tensor) -> Tensor:
        return self.job.strata.count(self.job.earlier.invited(people))

    def difference(self, first: str, second: str, own: Tensor, other: Tensor) -> Difference:
        """Of two named sets' levels, batch by batch."""
        names = self.job.groups.names
        *groups, total = estimates(own - other)
        fraction = self.worst_difference(own, other) if names else None
        return Difference(first, second, total, fraction, dict(zip(names, groups, strict=True)))

    def worst_difference(self, first: Tensor, second: Tensor) -> Estimate:
        """The paired difference of two sets' worst fractions, widened where groups tie."""
        paired, allowances = [], []
        for levels in (first, second):
            fractions = (levels / self.job.strata.sizes)[:, :-1]
            paired.append(linearised(lambda values: values.amin(-1), fractions))
            allowances.append(
                max(0.0, smallest_estimate(fractions).high - estimate(paired[-1]).high)
            )
        found = estimate(paired[0] - paired[1])
        return Estimate(found.mean, found.low - allowances[1], found.high + allowances[0])


@dataclass(frozen=True, eq=False)
class Figures:
    of: Groups
    levels: Tensor
    seats: Tensor
    influence: Estimate
    by_group: list[Estimate]

    def groups(self, columns: dict[str, list]) -> list[GroupResult]:
        """`columns` holds further fields, with a value for each group."""
        names, sizes = self.of.names, self.of.sizes.tolist()
        seats = self.seats.round().long().tolist()
        return [
            GroupResult(
                name,
                sizes[i],
                seats[i],
                self.by_group[i].mean / sizes[i],
                self.by_group[i],
                **{key: values[i] for key, values in columns.items()},
            )
            for i, name in enumerate(names)
        ]

    def against(self, demands: Tensor) -> dict[str, list]:
        """The demand fields of each group, given the demands' levels on the same cascades."""
        asked = [each.mean for each in estimates(demands)]
        short = [
            1 - got.mean / due if due > 0 else 0.0
            for got, due in zip(self.by_group, asked, strict=True)
        ]
        return {
            "demand": asked,
            "violation": [each if each > ROUNDING else 0.0 for each in short],
            "surplus": estimates(self.levels[:, :-1] - demands),
        }


def _name(people: Tensor) -> tuple[int, ...]:
    return tuple(sorted(people.tolist()))
