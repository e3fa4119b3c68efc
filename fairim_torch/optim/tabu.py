"""Tabu search (Glover, 1989) by swaps, with weights that follow the targets that are unmet.

With several binding groups, better sets often lie many swaps away, past sets that drop a group
altogether. A fixed merit walls those off. Here a function's weight grows while it is short of its
target and fades while it is not, so the walls move (the breakout method; Morris, 1993).
Seats, counts and money are walls too: the walk may cross them, but notes only allowed sets.
"""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, first
from fairim_torch.numerics import NOBODY, ROUNDING
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.sparse.compiled import borrowing, vectorised

# Steps that a dropped item stays out, and a new one stays in. Varying them breaks cycles.
# They are compiled into the loop, whose cache notices changes to this file alone.
STAYS_OUT, STAYS_IN = (3, 6, 4, 7, 3, 5, 9), (1, 2, 2, 1, 3)
# A barred swap stays above an impossible one, for when all are barred.
BARRED, IMPOSSIBLE = -1e30, -1e300
# The lines of `terms`, of `ratings`, and of the sets that a step notes.
_TARGET, _WEIGHT, _BONUS = range(3)
_LEAST, _CAPPED, _MERIT, _BREACH, _JOINING_MERIT, _JOINING_BREACH = range(6)
NOTED = 3


@dataclass(frozen=True)
class Weighting:
    """A shortfall weighs target^-power, times a factor. After each step that is multiplied by
    `up` if the function is short, else by `down`, and kept between `least` and `most`."""

    power: float
    up: float
    down: float
    least: float
    most: float


# The first suits sums of relative shortfalls; the second lets small groups be dropped and won back.
RELATIVE, ABSOLUTE = Weighting(1, 1.5, 0.8, 0.3, 3), Weighting(0, 2, 0.85, 0.1, 100)


def tabu_search(
    problem: Shortlist, start: Tensor, goal: Goal, patience: int, weighting: Weighting = RELATIVE
) -> Tensor:
    """The best set seen on a walk from the allowed set `start`, until `patience` steps in a row
    find none better."""
    functions, k, n = problem.functions, len(start), problem.functions.items
    if k in (0, n):
        return start
    selection, m = functions.select(start), functions.count
    best, best_values = start, torch.from_numpy(selection.gains()[0].copy())
    record, above, step, last = goal.score(best_values), SEARCH.least_aim, 0, 0
    usage, limits = problem.constraint.usage(first(n)).numpy(), problem.constraint.limits.numpy()
    kinds = np.stack([problem.constraint.eligible.numpy(), (problem.items == EMPTY).numpy()])
    moves = np.array([weighting.up, weighting.down, weighting.least, weighting.most], float)
    memory = np.ones(m + len(limits)), np.zeros(n, np.int64), np.empty((6, n))
    while step - last <= patience:
        terms = _merit_terms(goal, best_values, above, weighting, k, usage[:, best.numpy()])
        sets = np.empty((SEARCH.patience, NOTED, k), np.int64)
        values = np.full((SEARCH.patience, NOTED, m), np.nan)
        for turn in range(min(SEARCH.patience, patience + 1)):
            noted = sets[turn], values[turn]
            rules = usage, limits, kinds, terms, moves
            slot, item, met = _step(
                step, selection.chosen, *selection.swaps(), *rules, *memory, *noted
            )
            step += 1
            selection.put(slot, item)
            if met:
                break
        above = above * SEARCH.bolder if met else max(SEARCH.least_aim, above / SEARCH.bolder)
        seen = torch.from_numpy(values[: turn + 1].reshape(-1, m))
        scores = goal.score(seen).masked_fill_(seen[:, 0].isnan(), -torch.inf)
        score, place = scores.max(0)
        if score > record + ROUNDING * record.abs():
            best = torch.from_numpy(sets.reshape(-1, k)[int(place)])
            best_values, record, last = seen[place], score, step
    return best


def _merit_terms(
    goal: Goal, best: Tensor, above: float, weighting: Weighting, k: int, usage: NDArray
) -> NDArray:
    """A set's merit is weights . min(f, targets) + bonus . f, less weights . (limits exceeded).

    Shape: (3, m + c). Exceeding a limit by an average seed's use of it costs an average seed.
    """
    if goal.targets is None:
        weights = bonus = goal.slope(best)
        targets = torch.where(weights > 0, best * (1 + above) + NOBODY, 0.0)
    else:
        targets = goal.targets(best, above)
        weights = torch.where(targets > 0, targets, best).clamp(min=NOBODY) ** -weighting.power
        bonus = SEARCH.bonus * weights * (targets == 0)
    seed = float(weights @ targets) / k
    use = np.abs(usage).sum(1) / np.maximum(np.count_nonzero(usage, 1), 1)
    walls = np.outer([0, 1, 0], seed / np.where(use > 0, use, 1.0))
    return np.hstack([torch.stack([targets, weights, bonus]).numpy(), walls])


@vectorised
def _rate(
    slot: int,
    leaving: int,
    tables: tuple,
    usage: NDArray,
    spare: NDArray,
    terms: NDArray,
    factors: NDArray,
    ratings: NDArray,
) -> None:
    """Rate every swap out of `slot`: the least ratio to a target, the sum of the ratios, both
    capped at 1, the merit, and how many limits it would exceed."""
    values, gains, loss, regained = tables
    least, capped, merit, breach = (
        ratings[_LEAST],
        ratings[_CAPPED],
        ratings[_MERIT],
        ratings[_BREACH],
    )
    for item in range(len(least)):
        least[item], capped[item] = 1.0, 0.0
        merit[item], breach[item] = ratings[_JOINING_MERIT, item], ratings[_JOINING_BREACH, item]
    for function in range(len(values)):
        without = values[function] - loss[function, slot]
        gained, kept = gains[function], regained[function, slot]
        target, bonus = terms[_TARGET, function], terms[_BONUS, function]
        if bonus != 0:
            for item in range(len(least)):
                merit[item] += bonus * (without + gained[item] + kept[item])
        # Without its only item a function may round to below 0, which is short of no target.
        if max(without, 0.0) < target:
            scale, weight = 1 / target, terms[_WEIGHT, function] * factors[function]
            for item in range(len(least)):
                short = min(without + gained[item] + kept[item] - target, 0.0)
                least[item] = min(least[item], 1 + short * scale)
                capped[item] += short * scale
                merit[item] += short * weight
    for line in range(len(usage)):
        if usage[line, leaving] == 0:
            continue
        used, weight = usage[line], terms[_WEIGHT, len(values) + line] * factors[len(values) + line]
        for item in range(len(least)):
            joining = max(used[item] - spare[line], 0.0)
            swapping = max(used[item] - spare[line] - usage[line, leaving], 0.0)
            breach[item] += np.float64(swapping > 0) - np.float64(joining > 0)
            merit[item] -= (swapping - joining) * weight


@vectorised
def _rate_joining(usage: NDArray, spare: NDArray, weights: NDArray, ratings: NDArray) -> None:
    """What each item would exceed if nobody left. A swap changes that only on the few limits that
    the leaving item counts toward, so `_rate` need not go through them all."""
    merit, breach = ratings[_JOINING_MERIT], ratings[_JOINING_BREACH]
    for item in range(len(merit)):
        merit[item], breach[item] = 0.0, 0.0
    for line in range(len(usage)):
        for item in range(len(merit)):
            excess = max(usage[line, item] - spare[line], 0.0)
            merit[item] -= excess * weights[line]
            breach[item] += np.float64(excess > 0)


@borrowing
def _adapt(factors: NDArray, place: int, short: bool, moves: NDArray) -> float:
    factors[place] *= moves[0] if short else moves[1]
    return factors[place]


@vectorised
def _step(
    step: int,
    chosen: NDArray,
    values: NDArray,
    gains: NDArray,
    loss: NDArray,
    regained: NDArray,
    usage: NDArray,
    limits: NDArray,
    kinds: NDArray,
    terms: NDArray,
    moves: NDArray,
    factors: NDArray,
    free_from: NDArray,
    ratings: NDArray,
    noted_sets: NDArray,
    noted_values: NDArray,
) -> tuple[int, int, bool]:
    """The swap of most merit that is not barred, and whether some swap meets every target.

    Of the allowed swaps, barred or not, it notes the best by each rating.
    """
    (m, k, n), tables = regained.shape, (values, gains, loss, regained)
    spare, closed = limits.copy(), ~kinds[0]
    for item in chosen:
        closed[item] = True
        for line in range(len(usage)):
            spare[line] -= usage[line, item]
    _rate_joining(usage, spare, terms[_WEIGHT, m:] * factors[m:], ratings)
    records, places = np.full(NOTED + 1, IMPOSSIBLE), np.full((NOTED + 1, 2), -1)
    for slot in range(k):
        leaving = chosen[slot]
        _rate(slot, leaving, tables, usage, spare, terms, factors, ratings)
        stuck = BARRED * (free_from[leaving] > step)
        for item in range(n):
            least, capped, merit = (
                ratings[_LEAST, item],
                ratings[_CAPPED, item],
                ratings[_MERIT, item],
            )
            move = merit + stuck + BARRED * (free_from[item] > step)
            better = (least > records[0]) | (capped > records[1]) | (merit > records[2])
            if not (better | (move > records[3])) or closed[item]:
                continue
            if kinds[1, item] and kinds[1, leaving]:
                continue
            for which, rating in enumerate((least, capped, merit, move)):
                if rating > records[which] and (which == NOTED or ratings[_BREACH, item] == 0):
                    records[which], places[which, 0], places[which, 1] = rating, slot, item
    for which in range(NOTED):
        slot, item = places[which]
        if slot >= 0:
            for own in range(k):
                noted_sets[which, own] = item if own == slot else chosen[own]
            for i in range(m):
                noted_values[which, i] = (
                    values[i] - loss[i, slot] + gains[i, item] + regained[i, slot, item]
                )
    slot, item = places[NOTED]
    if slot < 0:
        return 0, chosen[0], False
    free_from[chosen[slot]] = step + STAYS_OUT[step % len(STAYS_OUT)]
    free_from[item] = step + 1 + STAYS_IN[step % len(STAYS_IN)]
    mean = 0.0
    for i in range(m):
        after = values[i] - loss[i, slot] + gains[i, item] + regained[i, slot, item]
        mean += _adapt(factors, i, after < terms[_TARGET, i], moves) / m
    for i in range(m):
        factors[i] = min(max(factors[i] / mean, moves[2]), moves[3])
    for line in range(len(usage)):
        exceeded = usage[line, item] - usage[line, chosen[slot]] > spare[line]
        factors[m + line] = max(_adapt(factors, m + line, exceeded, moves), moves[2] ** 2)
    return slot, item, records[_LEAST] >= 1
