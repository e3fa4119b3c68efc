"""Seed sets scored on the evaluation's cascades."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.estimates import estimate, estimates, linearised, smallest_estimate
from fairim_torch.evaluation.spread import OneCampaign
from fairim_torch.pipeline.demands import FairShares
from fairim_torch.pipeline.job import EVALUATION, Cache, Job
from fairim_torch.results import Difference, Estimate, GroupResult
from fairim_torch.sampling.simulation import Simulator, Tally
from fairim_torch.solvers.interface import Answer
from fairim_torch.surveys.coverage import interviewed_in

# A set that is only compared with the main one gets this share of its cascades.
SIDE_SHARE = 1 / 8


class Scorer:
    """Remembers its simulations, so that a task scores no set twice.

    Every set is scored together with those who came in earlier rounds.
    """

    def __init__(self, job: Job, stream: int = EVALUATION) -> None:
        self.job, self.simulator = job, Simulator(job.diffusion, job.strata, stream)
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
        stream = self.simulator.stream
        return [None if job is self.job else Scorer(job, stream) for job in self.job.scenarios]

    def settle_once(self, people: Tensor) -> int:
        """The cascades that the first set asked about needs, so that all sets are paired."""
        return self.cache.get("cascades", lambda: self.settle(people))

    def use(self, cascades: int) -> int:
        """From now on, give so many cascades to the sets that `settle_once` is asked about."""
        self.cache.known["cascades"] = cascades
        return cascades

    def settle(self, people: Tensor) -> int:
        """The cascades that this set needs."""
        people = self.job.earlier.whole(people)
        with self.job.monitor("evaluate", "Simulating the answer afresh"):
            tally = self.simulator.settle(people, self.job.effort.precision)
        self._tallies[_name(people), tally.cascades] = tally
        return tally.cascades

    def tally(self, people: Tensor, cascades: int) -> Tally:
        """Whom a set reaches in the first `cascades`, rounded up to whole batches."""
        people = self.job.earlier.whole(people)
        name, cascades = _name(people), max(1, -(-cascades // BATCHES)) * BATCHES
        if (name, cascades) not in self._tallies:
            shorter = [count for own, count in self._tallies if own == name and count < cascades]
            earlier = self._tallies[name, max(shorter)] if shorter else None
            self._tallies[name, cascades] = self.simulator.run(people, cascades, earlier)
        return self._tallies[name, cascades]

    def expected(self, answer: Answer, cascades: int) -> Tally:
        """An answer's tally. Each set of a lottery is simulated in proportion to its chance."""
        if len(answer.sets) == 1:
            return self.tally(answer.sets[0], cascades)
        chances = answer.chances.tolist()
        each = [
            self.tally(people, int(min(1, 3 * chance) * cascades))
            for people, chance in zip(answer.sets, chances, strict=True)
        ]
        batch_means = torch.stack([own.batch_means for own in each], -1) @ answer.chances
        # One campaign draws one set, so each has its share of the single cascades.
        batches = max(len(own.by_cascade) for own in each) // BATCHES
        counts = [
            own.by_cascade[: BATCHES * math.ceil(chance * batches - 0.5 * (place > 0))]
            for place, (own, chance) in enumerate(zip(each, chances, strict=True))
        ]
        return replace(
            each[0], batch_means=batch_means, cascades=cascades, by_cascade=torch.cat(counts)
        )

    def beside(self, other: Tensor, main: Tensor, cascades: int) -> Tensor:
        """The batch means of `other`: those of `main`, plus a paired difference on fewer
        cascades."""
        other, main = map(self.job.earlier.whole, (other, main))
        if _name(other) == _name(main) or (_name(other), cascades) in self._tallies:
            return self.tally(other, cascades).batch_means
        few = max(BATCHES, int(SIDE_SHARE * cascades))
        difference = self.tally(other, few).batch_means - self.tally(main, few).batch_means
        batch_means = self.tally(main, cascades).batch_means + difference
        # A group that `other` never reaches is better known directly.
        direct = self.tally(other, few).batch_means
        return torch.where(direct.std(0) < batch_means.std(0), direct, batch_means)

    def demands(self, shares: FairShares, cascades: int) -> Tensor:
        """The batch means of the demands on the first `cascades`. Shape: (BATCHES, m)."""
        return self.cache.get(
            (shares, cascades), lambda: shares.batch_means(self.simulator, cascades)
        )

    def figures(self, tally: Tally, seats: Tensor) -> "Figures":
        """`seats` counts this round's seeds in each group and in all."""
        sizes, surely = self.job.strata.sizes, self.job.strata.count(self.job.earlier.attended)
        surely = surely + seats * (self.job.diffusion.model.attendance is None)
        unseen = self.simulator.unseen(tally.mean, tally.cascades)
        *groups, total = estimates(tally.batch_means, surely, sizes, unseen)
        spread = OneCampaign(tally.by_cascade, sizes, self.simulator.widening)
        known, asked = self.job.imputation, None
        if known:
            of = self.job.groups
            asked = (interviewed_in(of, known.survey.interviewed) / of.sizes).tolist()
        return Figures(self.job.groups, seats, total, groups, spread, asked)

    def seats(self, people: Tensor) -> Tensor:
        """How many of this round's seeds are in each group, and in all. Shape: (m + 1,)."""
        return self.job.strata.count(self.job.earlier.invited(people))

    def difference(self, first: str, second: str, own: Tally, other: Tally) -> Difference:
        """Of two named sets' tallies, batch by batch."""
        names, sizes = self.job.groups.names, self.job.strata.sizes
        *groups, total = estimates(own.batch_means - other.batch_means)
        if not names:
            return Difference(first, second, total, None, {})
        fraction = self.worst_difference(own.batch_means, other.batch_means)
        spreads = (
            OneCampaign(each.by_cascade, sizes, self.simulator.widening) for each in (own, other)
        )
        least = [each.least_shares() for each in spreads]
        by_group = dict(zip(names, groups, strict=True))
        return Difference(first, second, total, fraction, by_group, estimate(least[0] - least[1]))

    def worst_difference(self, first: Tensor, second: Tensor) -> Estimate:
        """The paired difference of two sets' worst fractions, widened where groups tie."""
        paired, allowances = [], []
        for batch_means in (first, second):
            fractions = (batch_means / self.job.strata.sizes)[:, :-1]
            paired.append(linearised(lambda values: values.amin(-1), fractions))
            allowances.append(
                max(0.0, smallest_estimate(fractions).high - estimate(paired[-1]).high)
            )
        found = estimate(paired[0] - paired[1])
        return Estimate(found.mean, found.low - allowances[1], found.high + allowances[0])


@dataclass(frozen=True, eq=False)
class Figures:
    """What a list reaches. `seats` counts its seeds in each group and in all."""

    of: Groups
    seats: Tensor
    influence: Estimate
    by_group: list[Estimate]
    one_campaign: OneCampaign
    interviewed: list[float] | None = None

    @property
    def min_fraction(self) -> float | None:
        pairs = zip(self.by_group, self.of.sizes.tolist(), strict=True)
        return min((each.mean / size for each, size in pairs), default=None)

    def groups(self, columns: dict[str, list]) -> list[GroupResult]:
        """`columns` holds further fields, with a value for each group."""
        columns = columns | self.one_campaign.of_groups()
        columns |= {"interviewed": self.interviewed} if self.interviewed else {}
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


def _name(people: Tensor) -> tuple[int, ...]:
    return tuple(sorted(people.tolist()))
