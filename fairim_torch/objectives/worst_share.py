"""One objective for several scenarios (He and Kempe, 2016): the least, over the scenarios, of the
concept's objective as a share of the best found for that scenario alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import torch
from torch import Tensor

from fairim_torch.numerics import NOBODY
from fairim_torch.objectives.base import Objective, share_of_best
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.objectives.targets import Targets
from fairim_torch.optim.goals import Goal, bounded, meet, penalty, shortfalls
from fairim_torch.optim.multipliers import Program
from fairim_torch.optim.tuning import SEARCH


def across_scenarios(
    objectives: Sequence[Objective], bests: Tensor
) -> tuple[list[Tensor], Objective]:
    """A mask of the values of each scenario that count, and the objective over those, laid end to
    end and followed by a total. `bests` is the `worth` of each scenario's own answer."""
    first, people = objectives[0], objectives[0].sizes[-1:]
    divisors = [own for each in objectives if (own := each.divisors) is not None]
    if not divisors:
        sizes = torch.cat([*(each.sizes for each in objectives), people])
        required = [each.requirement for each in objectives if each.requirement]
        requirement = Requirement.side_by_side(required) if required else None
        kept = [torch.ones_like(each.sizes, dtype=torch.bool) for each in objectives]
        return kept, WorstShare(sizes, objectives, bests, requirement=requirement)
    # The worst share of least fractions is a least fraction too, with sizes in proportion to the
    # bests. Where the best is nothing, every list has all of it.
    bests = bests if bests.any() else torch.ones_like(bests)
    scaled = [
        own * best / bests[bests > 0].amin() for own, best in zip(divisors, bests, strict=True)
    ]
    sizes = torch.cat(scaled)
    return [own > 0 for own in scaled], first.least_of(torch.cat([sizes[sizes > 0], people]))


@dataclass(frozen=True, eq=False)
class WorstShare(Targets):
    """The least shortfall from all that the scenarios require, and then the worst share.

    The worst share is blind to every other scenario, so among lists that tie on it within its error
    the mean share decides, and under a requirement the least-reached group too.
    """

    objectives: Sequence[Objective]
    bests: Tensor
    linear = False

    @property
    def concave(self) -> bool:
        return self.objectives[0].concave

    def measure(self, values: Tensor) -> Tensor:
        shares = self._shares(values)
        return shares.amin(-1) + SEARCH.tie_weight * shares.mean(-1)

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        due, margins = self.vector(self.required.due), self.vector(self.required.margins(noise))
        each, own = self._blocks(values)[0]
        if each.goal(own, noise[: len(own)]).rugged:
            return Goal(self.measure, rugged=True)

        def targets(best: Tensor, above: float) -> Tensor:
            if not self.required.on_sample(best, noise).within_error:
                return due
            level = self.measure(best) * (1 + above)
            return torch.maximum(due * (1 + margins), level * self._whole_shares(best))

        tied = partial(self._among_the_tied, noise=noise)
        return replace(super().goal(values, noise), targets=targets, then=tied)

    def _among_the_tied(self, found: Tensor, noise: Tensor) -> Goal:
        """Raise the least-reached groups, and then the totals, keeping what `found` has won."""
        due, margins = self.vector(self.required.due), self.vector(self.required.margins(noise))
        worst = self._shares(found).amin() * (1 - SEARCH.tied_shares)
        fairness = SEARCH.least_group_weight / self._least(found).clamp(min=NOBODY)

        def secondary(values: Tensor) -> Tensor:
            return (self._shares(values) + fairness * self._least(values)).mean(-1)

        meeting = meet(due, bounded(secondary, found), self.weights, margins)

        def score(values: Tensor) -> Tensor:
            return meeting.score(values) - penalty(shortfalls(self._shares(values), worst))

        def targets(best: Tensor, above: float, groups_first: bool) -> Tensor:
            rise = 1 + above / SEARCH.least_group_weight * groups_first
            levels = zip(self.objectives, self._least(best), strict=True)
            floors = torch.cat([each.vector(rise * own * each.sizes[:-1]) for each, own in levels])
            shares = worst * self._whole_shares(best)
            if not groups_first:
                shares = torch.maximum(shares, best * (shares > 0) * (1 + above))
            return torch.maximum(due * (1 + margins), torch.maximum(self.vector(floors), shares))

        totals = Goal(score, partial(targets, groups_first=False))
        if self.requirement is None:
            return totals
        return Goal(score, partial(targets, groups_first=True), lambda _: totals)

    def _least(self, values: Tensor) -> Tensor:
        """Each scenario's least fraction, or 0 where the concept weighs the groups by itself."""
        least = [each.fractions(own).amin(-1) for each, own in self._blocks(values)]
        return torch.stack(least, -1) * (self.requirement is not None)

    def trial_targets(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return self.vector(self.required.due), self.measure(values) * self._whole_shares(values)

    def program(self, values: Tensor) -> Program:
        if self.requirement is None:
            return Objective.program(self, values)
        whole = self._whole_shares(values)
        scales = torch.where(whole > 0, 1 / whole, 0.0)
        return replace(super().program(values), coefficients=self.vector(), scales=scales)

    def tangent_point(self, values: Tensor) -> Tensor:
        points = [each.tangent_point(own) for each, own in self._blocks(values)]
        return torch.cat([*points, values[-1:]])

    def _blocks(self, values: Tensor) -> list[tuple[Objective, Tensor]]:
        blocks = values[..., :-1].split([len(each.sizes) for each in self.objectives], -1)
        return list(zip(self.objectives, blocks, strict=True))

    def _shares(self, values: Tensor) -> Tensor:
        worths = torch.stack([each.worth(own) for each, own in self._blocks(values)], -1)
        return share_of_best(worths, self.bests)

    def _whole_shares(self, values: Tensor) -> Tensor:
        """Targets, in the proportions of `values`, that give each scenario a share of about 1."""
        targets = []
        for (each, own), share in zip(self._blocks(values), self._shares(values), strict=True):
            by_total = each.requirement is not None or len(own) == 1
            targets.append(
                own * (each.weights if by_total else 1 - each.weights) / (share + NOBODY)
            )
        return self.vector(torch.cat(targets))
