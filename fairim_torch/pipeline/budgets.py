"""The budgets that a job may have, in seeds or in money, from the least to the most."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.feasible import best_allowed
from fairim_torch.pipeline.job import Job

# The least spend is sought to this share of itself, which is finer than the figures' error.
MONEY_STEP = 0.004


@dataclass(frozen=True, eq=False)
class Scale:
    """What this round's budget is counted in: money if `constraint` has costs, else seeds."""

    constraint: Constraint
    attended: Tensor

    @classmethod
    def of(cls, job: Job, constraint: Constraint, costs: Tensor | None) -> "Scale":
        """That of a problem's constraint, or else of `costs` if there are any."""
        if constraint.costs is None:
            # Without max_cost, k is where a search starts, and limits nothing.
            constraint = replace(job.earlier.constraint(job.allowed), costs=costs)
        return cls(constraint, job.earlier.attended)

    @property
    def in_money(self) -> bool:
        return self.constraint.costs is not None

    def amount(self, chosen: Tensor) -> float:
        """The budget that a set takes."""
        if self.in_money:
            return self.constraint.cost(chosen[~torch.isin(chosen, self.attended)])
        return len(chosen) - len(self.attended)

    def at(self, budget: float) -> Constraint:
        """The sets that a budget allows."""
        if self.in_money:
            return replace(self.constraint, max_cost=budget + self.constraint.cost(self.attended))
        return replace(self.constraint, k=int(budget) + len(self.attended))

    def named(self, budget: float) -> str:
        return f"max_cost={budget:.6g}" if self.in_money else f"k={int(budget)}"

    @cached_property
    def least(self) -> float:
        """The budget for those who must be there, or else for one person."""
        included = self.constraint.included if self.constraint.counts is None else self._extreme(-1)
        return self.amount(included) if len(included) else float(self._each[0])

    @cached_property
    def most(self) -> float:
        """The budget beyond which more buys nothing."""
        if self.constraint.counts is not None:
            return self.amount(self._extreme(1))
        included = self.constraint.included
        dearest = self._each.flip(0)[: self.constraint.k - len(included)]
        return self.amount(included) + float(dearest.sum())

    def seed(self, chosen: Tensor) -> float:
        """About what one more seed takes."""
        if not self.in_money:
            return 1
        return max(self.constraint.cost(chosen) / max(len(chosen), 1), self._cheapest)

    def step(self, budget: float) -> float:
        """The least change in a budget that is worth a try."""
        return MONEY_STEP * max(budget, self._cheapest) if self.in_money else 1

    def rounded(self, budget: float) -> float:
        return max(self.least, budget if self.in_money else math.floor(budget))

    def between(self, failed: float, enough: float) -> float | None:
        """The next budget of a bisection, or None at its end."""
        if enough - failed <= self.step(enough) or enough <= self.least:
            return None
        return self.rounded((failed + enough) / 2)

    def _extreme(self, sign: int) -> Tensor:
        """The allowed set that takes the least budget (-1) or the most (1), if there is any."""
        constraint = replace(self.constraint, max_cost=math.inf, seats=None)
        each = constraint.eligible.double() if constraint.costs is None else constraint.costs
        found = best_allowed(constraint, sign * each, any_size=True)
        return constraint.included if found is None else found

    @cached_property
    def _each(self) -> Tensor:
        """What each person who may be asked takes, from the least."""
        costs, eligible = self.constraint.costs, self.constraint.eligible
        return (eligible.double() if costs is None else costs)[eligible].sort().values

    @cached_property
    def _cheapest(self) -> float:
        paid = self._each[self._each > 0]
        return float(paid[0]) if len(paid) else 1.0


def nearest_count(job: Job, k: int) -> int:
    """The number of seeds nearest to k that the job's lists of people and its limits allow."""
    scale = Scale(job.earlier.constraint(job.allowed), job.earlier.attended)
    return int(max(scale.least, min(k, scale.most)))
