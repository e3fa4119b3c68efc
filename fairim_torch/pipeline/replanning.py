"""Choosing a round again and again, after any attendance, on one sample.

RR sets are drawn as if everyone came. Each person of a shortlist is then two items: one who has
come covers all their RR sets, and one who is invited covers each with their chance of coming.
"""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import PooledFunctions, first, nothing
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.local_search import polish, walk
from fairim_torch.optim.mixtures import best_mixture
from fairim_torch.optim.rounding import uniform
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.solvers.interface import Answer, Instance
from fairim_torch.sparse.csr import at, csr_of

# An element is copied until it stands for this share of all the weight at most, so that the coins
# of its copies add little noise.
FINEST_SHARE = 1 / 200_000


@dataclass(frozen=True, eq=False)
class Replanner:
    """In `coverage` item j is `people[j]` who has come, and item len(people) + j is them invited.

    `people` are sorted, and `chances` are theirs of coming. The campaign starts with `attended`.
    """

    people: Tensor
    chances: Tensor
    attended: Tensor
    coverage: Coverage

    @classmethod
    def of(
        cls,
        certain: CoverageSum,
        people: Tensor,
        attendance: Tensor,
        attended: Tensor,
        generator: torch.Generator,
    ) -> "Replanner":
        """`certain` is a sample on which everyone comes. Shape: attendance (n,)."""
        pooled, chances = certain.restrict(people, attended).on_host(), attendance[people]
        return cls(people, chances, attended, _doubled(pooled, chances, generator))

    def functions(self, came: Tensor, invited: Tensor) -> Coverage:
        """Of inviting some of `invited`, after `came`; both are of `people`."""
        return self.coverage.restrict(len(self.people) + self._own(invited), self._own(came))

    def choose(self, came: Tensor, constraint: Constraint, like: Instance) -> Answer:
        """This round's invitations, by the criterion of `like`.

        `constraint` is on the whole campaign's sets, and admits only `people`.
        """
        items = constraint.eligible.nonzero()[:, 0]
        if len(items) == 0:
            return Answer.of(items)
        functions = self.functions(came, items)
        rules = constraint.restrict(items, constraint.included)
        widest = greedy(functions.only(first(functions.count)[-1:]), rules, lambda f: f[..., 0])
        instance = replace(like, values=functions.values(widest))
        starts = [widest, instance.greedy_set(functions, rules)]
        best = _searched(functions, rules, starts, instance.goal)
        if (lottery := like.criterion.lottery(instance.values)) is None:
            return Answer.of(items[best])
        sets, chances = best_mixture(functions, rules, [best], *lottery)
        return Answer([items[chosen] for chosen in sets], chances)

    def stakes(self, came: Tensor, invited: Tensor) -> Tensor:
        """What each of `invited` adds by coming, beside the others. Shape: (k, m)."""
        functions = self.functions(came, invited)
        once = functions.weights * (functions.elements.lengths == 1)
        chances = self.chances[self._own(invited)].clamp(min=1e-9)
        return functions.loads(once, functions.profile) / chances[:, None]

    def _own(self, people: Tensor) -> Tensor:
        return torch.searchsorted(self.people, people) if len(people) else nothing()


def _searched(
    functions: PooledFunctions, constraint: Constraint, starts: list[Tensor], goal: Goal
) -> Tensor:
    best = walk(functions, constraint, goal.best(functions, starts), goal, BRIEF)
    return polish(functions, constraint, best, goal, 0)


def _doubled(certain: Coverage, chances: Tensor, generator: torch.Generator) -> Coverage:
    weights, kinds, n = certain.weights, certain.kinds, certain.items
    # Each kind counts alike, so that a small group is known as well as a large one.
    by_kind = weights.new_zeros(len(certain.profile)).index_add_(0, kinds, weights)
    finest = at(by_kind, kinds) * FINEST_SHARE * by_kind.count_nonzero()
    copies = (weights / finest.clamp(min=1e-300)).ceil().long()
    origin = torch.repeat_interleave(copies)
    rows = certain.kernels.take(certain.elements, origin)
    # Each engine lists a row in an order of its own, which must not decide who gets which coin.
    owners = rows.owners()
    col_indices = (owners * n + rows.col_indices).sort().values - owners * n
    comes = uniform((rows.entries,), generator, chances.device) < at(chances, col_indices)
    owners, order = torch.cat([owners, owners[comes]]).sort(stable=True)
    elements = csr_of(
        owners, torch.cat([col_indices, n + col_indices[comes]])[order], len(rows), 2 * n
    )
    shares = at(weights / copies.clamp(min=1), origin)
    return replace(certain, elements=elements, weights=shares, kinds=at(kinds, origin)).merged()[0]
