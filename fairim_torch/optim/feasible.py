"""Allowed sets where limits cross, so that adding one item at a time can reach a dead end."""

import numpy as np
import torch
from torch import Tensor

from fairim_torch.functions.interface import first, indicator
from fairim_torch.numerics import TINY
from fairim_torch.optim.constraint import Constraint

# A repair first looks among this many of the best items, and those that a least asks for.
FEW_ITEMS = 2000


def best_allowed(
    constraint: Constraint, merit: Tensor, among: Tensor | None = None, any_size: bool = False
) -> Tensor | None:
    """The allowed set with the most `merit` (n,), by an integer program, or None if there is none.

    `among` masks the items to look at. With `any_size` the set may have fewer than k.
    """
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    items = (constraint.eligible if among is None else constraint.eligible & among).nonzero()[:, 0]
    rest, ones = constraint.restrict(items, constraint.included), np.ones(len(items))
    fewest = 0 if any_size or rest.costs is not None else rest.k
    if len(items) == 0:
        return constraint.included if fewest == 0 and bool((rest.limits >= 0).all()) else None
    others, rules = rest.without_counts(), [LinearConstraint(ones, fewest, rest.k)]
    if len(others.limits):
        rules.append(
            LinearConstraint(others.usage(first(len(items))).numpy(), ub=others.limits.numpy())
        )
    if (counts := rest.counts) is not None:
        lines, columns = (
            counts.lines.flatten().numpy(),
            np.tile(np.arange(len(items)), len(counts.lines)),
        )
        signs = np.append(counts.signs.numpy(), 0)
        matrix = sparse.csr_array((signs[lines], (lines, columns)), (len(signs), len(items)))
        rules.append(LinearConstraint(matrix, ub=np.append(counts.limits.numpy(), 0)))
    found = milp(-merit[items].numpy(), constraints=rules, integrality=ones, bounds=Bounds(0, 1)).x
    return (
        None
        if found is None
        else torch.cat([constraint.included, items[torch.from_numpy(found > 0.5)]])
    )


def allowed_near(constraint: Constraint, wished: Tensor, merit: Tensor) -> Tensor | None:
    """The allowed set that keeps the most of `wished`, from its front. Where it needs other items,
    it takes those of the most `merit` (n,)."""
    if constraint.allows(wished):
        return wished
    merit = (merit - merit.amin()) / (merit.amax() - merit.amin()).clamp(min=TINY) - 2
    merit[wished] = torch.linspace(5, 4, len(wished), dtype=merit.dtype, device=merit.device)
    if constraint.counts is not None and constraint.items > FEW_ITEMS:
        counts, free = constraint.counts, merit.masked_fill(~constraint.eligible, -torch.inf)
        few = (counts.leaders(free, 4 * counts.limits.abs()) & counts.on_a_least()).any(0)
        few |= indicator(free.topk(min(len(free), FEW_ITEMS + len(wished))).indices, len(free))
        if (found := best_allowed(constraint, merit, few)) is not None:
            return found
    return best_allowed(constraint, merit)
