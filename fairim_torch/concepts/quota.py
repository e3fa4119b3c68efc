"""The most reach with some of the seeds reserved for each group."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.concepts.by_group import by_group
from fairim_torch.data.network import Groups
from fairim_torch.errors import FairimError, listed
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import Objective, nothing
from fairim_torch.optim.goals import Goal, meet
from fairim_torch.optim.multipliers import Multipliers, target_prices
from fairim_torch.settings import whole_number
from fairim_torch.sparse.rows import Rows, stack


@dataclass(frozen=True, eq=False)
class Quota(Concept):
    """Each group's count of seeds is one more function, whose target is the group's seats."""

    seats: Any = None

    def __post_init__(self) -> None:
        self._seating  # noqa: B018 - checks the seats before any sampling

    @cached_property
    def reserved(self) -> NDArray[np.int64]:
        groups = self.population.groups
        if not self.seats:
            return proportional_seats(groups, self.population.k)
        seats = np.zeros(self.m, np.int64)
        for group, value in by_group("concept.seats", self.seats, groups.names).items():
            seats[group] = whole_number(f"concept.seats for {groups.names[group]}", value, 0)
        return seats

    @cached_property
    def _seating(self) -> NDArray[np.int64]:
        """How many free people to take from each cell, so that every seat is filled."""
        population, groups = self.population, self.population.groups
        cells = len(groups.membership)
        free = np.bincount(groups.cell_of[population.free.cpu().numpy()], minlength=cells)
        sitting = groups.members_among(population.included.cpu().numpy())
        open_seats = np.maximum(self.reserved - sitting, 0)
        members = free @ groups.membership
        if short := np.flatnonzero(open_seats > members).tolist():
            raise FairimError(
                "There are more seats than people who may be asked in "
                + listed(
                    f"{groups.names[i]} ({self.reserved[i]} seats, "
                    f"{members[i] + sitting[i]} people)"
                    for i in short
                )
                + ". Set fewer with concept.seats."
            )
        taken = _fewest_people(groups.membership, free, open_seats)
        if (needed := taken.sum() + len(population.included)) > population.k:
            seats = (f"{groups.names[i]} {self.reserved[i]}" for i in np.flatnonzero(self.reserved))
            raise FairimError(
                f"The seats ({listed(seats)}) take at least {needed} people"
                f"{', with those included' if len(population.included) else ''}, "
                f"but k={population.k}. Raise k, or set fewer with concept.seats."
            )
        return taken

    def extend(self, coverage: Coverage, first_rank: bool) -> Coverage:
        groups, device = self.population.groups, coverage.device
        people = torch.arange(coverage.items * first_rank + 1, device=device)
        cells = torch.from_numpy(groups.cell_of).to(device)[people[:-1]]
        membership = torch.from_numpy(groups.membership).to(device, torch.float64)
        return replace(
            coverage,
            rows=stack([coverage.rows, Rows(people, people[:-1].int(), coverage.items)]),
            weights=torch.cat([coverage.weights, coverage.weights.new_ones(len(cells))]),
            kinds=torch.cat([coverage.kinds, cells + len(coverage.profile)]),
            profile=torch.block_diag(coverage.profile, membership),
            base=torch.cat([coverage.base, coverage.base.new_zeros(self.m)]),
        )

    def starts(self, objective: Objective, k: int) -> list[Tensor]:
        """A set that fills every seat, so that the search cannot end without one."""
        worth = objective.gains(nothing(objective), slice(self.m, self.m + 1))[:, 0].cpu().numpy()
        cells = self.population.groups.cell_of[self.population.free.cpu().numpy()]
        order = np.lexsort((-worth, cells))
        rank_in_cell = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
        seated = np.zeros(len(order), bool)
        seated[order] = rank_in_cell < self._seating[cells[order]]
        return [torch.from_numpy(np.lexsort((-worth, ~seated))[:k]).to(objective.device)]

    def goal(self, values: Tensor, noise: Tensor) -> Goal:
        return meet(self._seat_targets(values), self.reach(values))

    def trial_targets(self, values: Tensor) -> Tensor:
        return self.with_totals(self._seat_targets(values), values)

    def prices(self, values: Tensor, met: bool) -> Multipliers:
        seats = self._seat_targets(values)
        unit = (seats > 0) * values[self.m] / self.population.k / 4
        prize = self.padded(torch.zeros_like(self.population.sizes), values, 1.0)
        return target_prices(prize, seats, unit * 0, unit, unit * 1e3)

    def group_fields(self) -> dict[str, list]:
        return {"seats": self.reserved.tolist()}

    def breaches(self, people: Tensor) -> list[str]:
        groups = self.population.groups
        filled = groups.members_among(people.cpu().numpy())
        short = [
            f"{groups.names[i]} has {filled[i]} of {self.reserved[i]}"
            for i in np.flatnonzero(filled < self.reserved)
        ]
        return [
            f"This list leaves seats empty, so the bound does not apply to it: {listed(short)}."
        ] * bool(short)

    def _seat_targets(self, values: Tensor) -> Tensor:
        return torch.cat([values.new_zeros(self.m + 1), torch.from_numpy(self.reserved).to(values)])


def proportional_seats(groups: Groups, k: int) -> NDArray[np.int64]:
    """Each group's share of k; within an attribute, only the largest remainders round up."""
    people = len(groups.cell_of)
    seats, remainders = np.divmod(k * groups.sizes, people)
    attributes = np.array([name.partition("=")[0] for name in groups.names])
    for attribute in set(attributes):
        own = np.flatnonzero(attributes == attribute)
        if groups.membership[:, own].sum(1).max() == 1:
            order = own[np.argsort(-remainders[own], kind="stable")]
            seats[order[: remainders[own].sum() // people]] += 1
    return seats


def _fewest_people(membership: NDArray, free: NDArray, seats: NDArray) -> NDArray[np.int64]:
    """The fewest people from each cell who fill `seats`: an integer program if groups overlap."""
    if membership.sum(1).max() <= 1 and membership.sum(0).max() <= 1:
        return membership @ seats
    from scipy.optimize import Bounds, LinearConstraint, milp

    ones = np.ones(len(free))
    filled = LinearConstraint(membership.T.astype(float), lb=seats)
    return (
        milp(ones, constraints=filled, integrality=ones, bounds=Bounds(0, free))
        .x.round()
        .astype(int)
    )


CONCEPT = Quota
