"""A baseline: the best-connected people of each group, as many as it has seats."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.concepts.quota import proportional_seats
from fairim_torch.data.network import Groups
from fairim_torch.errors import FairimError
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.constraint import Constraint
from fairim_torch.solvers.degree import Degree
from fairim_torch.solvers.interface import Origin
from fairim_torch.solvers.ranking import from_the_top

# Each pick looks at this many people, so that a large network is gone through only twice.
PEOPLE_AT_ONCE = 4096


@dataclass(frozen=True)
class GroupDegree(Degree):
    def check(self, objective: Objective, constraint: Constraint, origin: Origin) -> None:
        if not origin.groups.names:
            raise FairimError(
                "solver=group_degree shares the seeds among groups. Set groups, or use "
                "solver=degree."
            )

    def choose(self, origin: Origin, constraint: Constraint, generator: torch.Generator) -> Tensor:
        """First those for whom all their groups have room, since groups may overlap; then those
        for whom one has. What is left over goes by degree alone."""
        groups, order = origin.groups, self.order(origin.model, generator)
        uses, room = _shares(groups, constraint)
        taken, waiting = constraint.included.tolist(), order[constraint.eligible[order]].numpy()
        # Everyone is the last group, whose share is the whole.
        membership = np.pad(groups.membership, ((0, 0), (0, 1)), constant_values=True)
        room -= uses[:, taken] @ membership[groups.stratum_of[taken]]
        for rule in (np.all, np.any):
            for left in np.array_split(waiting, 1 + len(waiting) // PEOPLE_AT_ONCE):
                left = left[~np.isin(left, taken)]
                while len(left) and room[0, -1] > 0:
                    member = membership[groups.stratum_of[left]]
                    fits = np.logical_and.reduce(uses[:, left, None] <= room[:, None])
                    own, has_room = member[:, :-1], fits[:, :-1]
                    left = left[fits[:, -1] & own.any(1) & rule(has_room, axis=1, where=own)]
                    if len(left):
                        room -= np.outer(uses[:, left[0]], membership[groups.stratum_of[left[0]]])
                        taken, left = [*taken, int(left[0])], left[1:]
        # The limits on counts may still pass some of them over.
        first = constraint.movable(order.new_tensor(taken))
        return from_the_top(constraint, torch.cat([first, order[~torch.isin(order, first)]]))


def _shares(groups: Groups, constraint: Constraint) -> tuple[NDArray, NDArray]:
    """What each person uses of seats, then money; and each group's share of them, then the whole.

    Where the concept reserves seats, those are the only shares. Shapes: (c, n), (c, m + 1).
    """
    ones, reserved = np.ones((1, constraint.items)), constraint.seats
    own = proportional_seats(groups, constraint.k) if reserved is None else reserved.least.numpy()
    seats = np.append(own, constraint.k)[None] * 1.0
    if constraint.costs is None:
        return ones, seats
    shares = groups.sizes / constraint.items if reserved is None else np.ones(len(own))
    money = float(constraint.limits[-1]) * np.append(shares, 1.0)
    return np.vstack([ones, constraint.costs.numpy()]), np.vstack([seats, money])


SOLVER = GroupDegree
