"""Lazy greedy (Nemhauser, Wolsey and Fisher, 1978; Minoux, 1978), for any rising score."""

from typing import cast

import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, PooledFunctions, SetFunctions, nothing
from fairim_torch.numerics import ROUNDING, TINY
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.feasible import allowed_near
from fairim_torch.optim.goals import Goal, Score
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.sparse.csr import HOST


def greedy(
    functions: SetFunctions, constraint: Constraint, score: Score, start: Tensor | None = None
) -> Tensor:
    """Add the item that raises `score` most, for as long as the constraint admits any.

    With costs, also by the gain for each unit of cost. Either rule can be arbitrarily bad, but
    the better of the two is not (Khuller, Moss and Naor, 1999).
    """
    start = constraint.start() if start is None else start
    sets = []
    for by_cost in (False,) if constraint.costs is None else (False, True):
        chosen = _lazily(functions, constraint, score, start, by_cost)
        if constraint.counts is not None and not constraint.allows(chosen):
            merit = _merit(
                score, functions.values(chosen), functions.gains(chosen), constraint, by_cost
            )
            if (repaired := allowed_near(constraint, chosen, merit)) is not None:
                chosen = _lazily(functions, constraint, score, repaired, by_cost)
        sets.append(chosen)
    return sets[0] if len(sets) == 1 else Goal(score).best(functions, sets)


def greedy_for_sum(
    functions: SetFunctions, constraint: Constraint, weights: Tensor, start: Tensor | None = None
) -> Tensor:
    """`greedy` for `weights . f`, without the work for functions that have no weight."""
    used = weights.nonzero()[:, 0]
    own = weights[used]
    return greedy(functions.only(used), constraint, lambda values: values @ own, start)


def _lazily(
    functions: SetFunctions, constraint: Constraint, score: Score, chosen: Tensor, by_cost: bool
) -> Tensor:
    """Gains only fall. So picks among the best items of one pass are those of plain greedy for as
    long as they gain no less than the best other item did in that pass."""
    if len(chosen) == 0 and functions.items <= SEARCH.fewest_fresh and hasattr(functions, "select"):
        return _picks(cast(PooledFunctions, functions), constraint, score, by_cost, -torch.inf)
    while (admitted := constraint.admits(chosen)).any():
        values, gains = functions.values(chosen), functions.gains(chosen)
        merit = _merit(score, values, gains, constraint, by_cost).masked_fill(~admitted, -torch.inf)
        picks = constraint.k - len(chosen)
        if constraint.costs is not None:
            # Nobody is paid to add nothing.
            if merit.amax() <= 0:
                break
            order = merit.argsort(descending=True, stable=True)
            spent = constraint.costs[order].cumsum(0) + constraint.cost(chosen)
            picks = min(picks, 1 + int((spent <= constraint.max_cost).sum()))
        size = min(
            int(admitted.sum()), max(SEARCH.fewest_fresh, SEARCH.contenders_per_seed * picks)
        )
        ranked, fresh = merit.topk(min(size + 1, len(merit)))
        runner_up = float(ranked[size]) if size < len(ranked) else -torch.inf
        fresh = fresh[:size].sort().values
        pooled, rules = functions.restrict(fresh, chosen), constraint.restrict(fresh, chosen)
        picked = fresh[_picks(pooled, rules, score, by_cost, runner_up)]
        # A merit that only rounding made positive is 0 on the pool.
        if len(picked) == 0:
            break
        chosen = torch.cat([chosen, picked])
    return chosen


def _picks(
    functions: PooledFunctions,
    constraint: Constraint,
    score: Score,
    by_cost: bool,
    runner_up: float,
) -> Tensor:
    """At least one pick, and more for as long as they have the merit of the `runner_up`."""
    slots = torch.full((min(constraint.k, functions.items),), EMPTY, device=HOST)
    selection, chosen = functions.select(slots, swaps=False), nothing()
    for slot in range(len(slots)):
        values, gains = map(torch.from_numpy, selection.gains())
        merit = _merit(score, values, gains.T, constraint, by_cost)
        merit, item = merit.masked_fill_(~constraint.admits(chosen), -torch.inf).max(0)
        useless = merit <= (-torch.inf if constraint.costs is None else 0)
        if (slot or runner_up == -torch.inf) and (
            useless or merit < runner_up - ROUNDING * abs(runner_up)
        ):
            break
        selection.put(slot, int(item))
        chosen = torch.from_numpy(selection.chosen[: slot + 1])
    return chosen


def _merit(
    score: Score, values: Tensor, gains: Tensor, constraint: Constraint, by_cost: bool
) -> Tensor:
    merit = score(values + gains) - score(values)
    if by_cost and constraint.costs is not None:
        return merit / constraint.costs.clamp(min=TINY)
    return merit
