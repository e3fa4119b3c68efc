"""Constraints of every kind on a few items, and the sets that they allow, listed the slow way."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import torch

from fairim_torch.data.network import Groups
from fairim_torch.optim.constraint import Constraint
from fairim_torch.pipeline.constraints import seated
from tests.oracle import items

ITEMS = 12
# Item j is in stratum j % 4. The last stratum is in both groups, and the first in neither.
GROUPS = Groups(
    ("a", "b"), np.arange(ITEMS, dtype=np.int32) % 4, np.bool_([[0, 0], [1, 0], [0, 1], [1, 1]])
)
COSTS = (2.0, 0.5, 3.0, 1.0, 0.0, 2.5, 1.5, 4.0, 0.1, 0.2, 3.5, 9.0)


@dataclass(frozen=True)
class Rules:
    k: int
    include: tuple = ()
    exclude: tuple = ()
    seats: tuple | None = None
    max_cost: float | None = None

    def constraint(self):
        eligible = torch.tensor([j not in self.include + self.exclude for j in range(ITEMS)])
        money = {"costs": torch.tensor(COSTS, dtype=torch.float64), "max_cost": self.max_cost}
        money = {} if self.max_cost is None else money
        built = Constraint(self.k, eligible, items(*self.include), **money)
        return built if self.seats is None else seated(built, GROUPS, np.array(self.seats))

    def holds(self, chosen):
        chosen = [int(j) for j in chosen]
        filled = GROUPS.membership[GROUPS.stratum_of[chosen]].sum(0)
        if self.max_cost is None:
            fits = len(chosen) == self.k
        else:
            fits = len(chosen) <= self.k and sum(COSTS[j] for j in chosen) <= self.max_cost + 1e-9
        listed = set(self.include) <= set(chosen) <= set(range(ITEMS)) - set(self.exclude)
        distinct = len(set(chosen)) == len(chosen)
        return fits and listed and distinct and bool((filled >= (self.seats or 0)).all())

    def sets(self):
        every = (own for size in range(self.k + 1) for own in combinations(range(ITEMS), size))
        return [own for own in every if self.holds(own)]


RULES = {
    "count": Rules(3),
    "lists": Rules(4, include=(5,), exclude=(0, 3)),
    "seats": Rules(3, seats=(2, 2)),
    "money": Rules(ITEMS, max_cost=4.0),
    "money and count": Rules(3, max_cost=6.0),
    "everything": Rules(5, include=(6,), exclude=(8,), seats=(2, 2), max_cost=7.5),
}
