"""Seed sets scored on the evaluation's cascades."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.estimates import estimate, estimates, linearised, smallest_estimate
from fairim_torch.results import Estimate, GroupResult
from fairim_torch.sampling.simulation import Tally
from fairim_torch.tasks.study import Study

# A set that is only compared with the main one gets this share of its cascades.
SIDE_SHARE = 1 / 8
# Rounding alone never makes a shortfall.
ROUNDING = 1e-9


class Scorer:
    """Remembers its simulations, so that a task scores no set twice."""

    def __init__(self, study: Study) -> None:
        self.study, self.simulator = study, study.simulator
        self._tallies: dict[tuple[tuple[int, ...], int], Tally] = {}
        self._demands: dict[tuple[int, int], Tensor] = {}

    def settle(self, people: Tensor) -> int:
        """The cascades that this set needs."""
        self.study.progress.update("Simulating the answer afresh", 0, 1)
        tally = self.simulator.settle(people, self.study.effort.precision)
        self.study.progress.update("Simulating the answer afresh", 1, 1)
        self._tallies[_name(people), tally.cascades] = tally
        return tally.cascades

    def tally(self, people: Tensor, cascades: int) -> Tally:
        name, cascades = _name(people), -(-cascades // BATCHES) * BATCHES
        if (name, cascades) not in self._tallies:
            shorter = [count for own, count in self._tallies if own == name and count < cascades]
            earlier = self._tallies[name, max(shorter)] if shorter else None
            self._tallies[name, cascades] = self.simulator.run(people, cascades, earlier)
        return self._tallies[name, cascades]

    def beside(self, other: Tensor, main: Tensor, cascades: int) -> Tensor:
        """The levels of `other`: those of `main`, plus a paired difference on fewer cascades."""
        if _name(other) == _name(main) or (_name(other), cascades) in self._tallies:
            return self.tally(other, cascades).levels
        few = max(BATCHES, int(SIDE_SHARE * cascades))
        difference = self.tally(other, few).levels - self.tally(main, few).levels
        levels = self.tally(main, cascades).levels + difference
        # A group that `other` never reaches is better known directly.
        direct = self.tally(other, few).levels
        return torch.where(direct.std(0) < levels.std(0), direct, levels)

    def demands(self, k: int, cascades: int) -> Tensor:
        if (k, cascades) not in self._demands:
            self._demands[k, cascades] = self.study.demands(k).levels(self.simulator, cascades)
        return self._demands[k, cascades]

    def figures(self, levels: Tensor, seats: Tensor, cascades: int) -> "Figures":
        """`seats` counts the seeds in each group and in all."""
        cascade = self.study.diffusion.cascade
        surely = seats if cascade.attendance is None else 0.0
        unseen = self.simulator.unseen(levels.mean(0), cascades)
        *groups, total = estimates(levels, surely, self.simulator.sizes, unseen)
        return Figures(self.study, levels, seats, total, groups)

    def seats(self, people: Tensor) -> Tensor:
        return self.simulator.profile[self.simulator.cell_of[people]].sum(0)

    def worst_difference(self, first: Tensor, second: Tensor) -> Estimate:
        """The paired difference of two sets' worst fractions, widened where groups tie."""
        paired, allowances = [], []
        for levels in (first, second):
            fractions = (levels / self.simulator.sizes)[:, :-1]
            paired.append(linearised(lambda values: values.amin(-1), fractions))
            allowances.append(
                max(0.0, smallest_estimate(fractions).high - estimate(paired[-1]).high)
            )
        found = estimate(paired[0] - paired[1])
        return Estimate(found.mean, found.low - allowances[1], found.high + allowances[0])


@dataclass(frozen=True, eq=False)
class Figures:
    study: Study
    levels: Tensor
    seats: Tensor
    influence: Estimate
    by_group: list[Estimate]

    def groups(self, columns: dict[str, list]) -> list[GroupResult]:
        """`columns` holds further fields, with a value for each group."""
        names, sizes = self.study.groups.names, self.study.groups.sizes.tolist()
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
