"""Local search by swaps: a tabu walk, then a climb by the exact score, goal by goal."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, PooledFunctions, first, indicator, nothing
from fairim_torch.numerics import ROUNDING, TINY
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.optim.tabu import ABSOLUTE, STAYS_IN, STAYS_OUT, tabu_search
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.sparse.csr import HOST

Improve = Callable[[Shortlist, Tensor], Tensor]


def walk(
    functions: PooledFunctions, constraint: Constraint, start: Tensor, goal: Goal, patience: int
) -> Tensor:
    """Tabu search from the allowed set `start`. The blocks share the `patience`."""
    patience = -(-patience // len(_blocks(start)))
    search = _scored_walk if goal.rugged else tabu_search
    walks = [(replace(goal, targets=targets), times) for targets, times in goal.walks]
    for own, times in walks or [(goal, 1)]:
        improve = partial(search, goal=own, patience=times * patience)
        start = _by_blocks(functions, constraint, start, own, improve)
    return start


def polish(
    functions: PooledFunctions, constraint: Constraint, start: Tensor, goal: Goal, patience: int
) -> Tensor:
    """Climb until no swap raises the score; then walk and climb for each later goal in turn."""
    chosen = _by_blocks(functions, constraint, start, goal, partial(_climb, goal=goal))
    while goal.then is not None:
        goal = goal.then(functions.on_host().values(chosen))
        improve = partial(_walk_and_climb, goal=goal, patience=patience)
        chosen = _by_blocks(functions, constraint, chosen, goal, improve)
        # A long chain of goals leaves each less to find.
        patience //= 2
    return chosen


def replacements(
    functions: PooledFunctions, constraint: Constraint, chosen: Tensor, goal: Goal, wanted: Tensor
) -> Tensor:
    """For each `wanted` item of `chosen`, one that takes its place well, or EMPTY. Shapes: (k,)."""
    scores = torch.full(
        (len(chosen), functions.items), -torch.inf, dtype=torch.float64, device=HOST
    )
    for slots in _blocks(chosen):
        block, own = (
            _block(functions.on_host(), constraint, chosen, slots, goal, 0),
            first(len(slots)),
        )
        if len(block.items) > len(slots):
            swaps = block.functions.select(own).swaps()
            scores[slots[:, None], block.items] = _scores(block, own, swaps, goal)
    scores[~wanted] = -torch.inf
    items = (scores.amax(0) > -torch.inf).nonzero()[:, 0] if len(chosen) else chosen
    return one_each(scores[:, items], items, chosen, constraint)


def one_each(scores: Tensor, items: Tensor, chosen: Tensor, constraint: Constraint) -> Tensor:
    """A different one of `items` (c,) for each of `chosen` (k,), or EMPTY, by the `scores` (k, c)
    of those swaps, which are minus infinity where a swap is not allowed.

    Where it can be, each is picked so that the limits hold whichever of the others are made too.
    """
    found, spare, scores = (
        torch.full_like(chosen, EMPTY),
        _spare(constraint, chosen),
        scores.where(scores.isfinite(), -torch.inf),
    )
    if len(items) == 0:
        return found
    entering, leaving = constraint.usage(items), constraint.usage(chosen)
    # Those with the fewest to choose from go first, and then those whose loss hurts the most.
    order = scores.amax(1).argsort(stable=True)
    choices = scores.isfinite().sum(1).clamp(max=len(chosen))
    for place in order[choices[order].argsort(stable=True)].tolist():
        own = scores[place]
        if not own.amax() > -torch.inf:
            continue
        added = (entering - leaving[:, place, None]).clamp_(min=0)
        safe = own.masked_fill((added > spare[:, None]).any(0), -torch.inf)
        pick = int((safe if safe.amax() > -torch.inf else own).argmax())
        spare = (spare - added[:, pick]).clamp(min=0)
        found[place], scores[:, pick] = items[pick], -torch.inf
    return found


def _walk_and_climb(block: Shortlist, start: Tensor, goal: Goal, patience: int) -> Tensor:
    return _climb(block, tabu_search(block, start, goal, patience, ABSOLUTE), goal)


def _climb(block: Shortlist, start: Tensor, goal: Goal) -> Tensor:
    if len(start) in (0, len(block.items)):
        return start
    selection = block.functions.select(start)
    chosen = torch.from_numpy(selection.chosen)
    while True:
        tables = selection.swaps()
        now = goal.score(torch.from_numpy(tables.values))
        score, move = _scores(block, chosen, tables, goal).flatten().max(0)
        if not score > now + ROUNDING * now.abs():
            return chosen
        selection.put(*divmod(int(move), len(block.items)))


def _scored_walk(block: Shortlist, start: Tensor, goal: Goal, patience: int) -> Tensor:
    """Tabu search that takes the best allowed swap by the score itself, better or not."""
    if len(start) in (0, len(block.items)):
        return start
    selection, empty = block.functions.select(start), block.items == EMPTY
    chosen, free_from = torch.from_numpy(selection.chosen), torch.zeros_like(block.items)
    best, record, step, last = start, goal.score(block.functions.values(start)), 0, 0
    while step - last <= patience:
        scores, barred = _scores(block, chosen, selection.swaps(), goal), free_from > step
        better = scores > record + ROUNDING * record.abs()
        closed = (barred[chosen, None] | barred) & ~better | empty[chosen, None] & empty
        score, move = scores.masked_fill_(closed, -torch.inf).flatten().max(0)
        slot, item = divmod(int(move), len(block.items))
        step += 1
        if score > -torch.inf:
            free_from[chosen[slot]] = step + STAYS_OUT[step % len(STAYS_OUT)]
            free_from[item] = step + STAYS_IN[step % len(STAYS_IN)]
            selection.put(slot, item)
            if better[slot, item]:
                best, record, last = chosen.clone(), score, step
    return best


def _scores(block: Shortlist, chosen: Tensor, tables: tuple, goal: Goal) -> Tensor:
    """The score after each allowed swap, and minus infinity for the others. Shape: (k, n)."""
    values, gains, loss, regained = tables
    after = regained + gains[:, None]
    after += (values[:, None] - loss)[..., None]
    scores = goal.score(torch.from_numpy(after).permute(1, 2, 0))
    rules, n = block.constraint, len(block.items)
    usage = rules.usage(first(n))
    closed = indicator(chosen, n) | ~rules.eligible
    return scores.masked_fill_(_exceeds(usage, chosen, _spare(rules, chosen)) | closed, -torch.inf)


def _spare(constraint: Constraint, chosen: Tensor) -> Tensor:
    """A list that already breaks a limit may keep doing so, but no worse."""
    return (constraint.limits - constraint.usage(chosen).sum(1)).clamp(min=0)


def _exceeds(usage: Tensor, leaving: Tensor, spare: Tensor) -> Tensor:
    """Whether swapping each of `leaving` for each item takes more than is `spare` of some limit.

    Shapes: (c, n), (k,), (c,) -> (k, n). An item counts toward few limits, which keeps it small.
    """
    joining, (line, slot) = usage > spare[:, None], usage[:, leaving].nonzero().T
    swapping = usage[line] - usage[line, leaving[slot], None] > spare[line, None]
    broken = joining.sum(0).repeat(len(leaving), 1)
    return broken.index_add_(0, slot, swapping.long() - joining[line].long()) > 0


def _by_blocks(
    functions: PooledFunctions, constraint: Constraint, chosen: Tensor, goal: Goal, improve: Improve
) -> Tensor:
    functions, vacancies = functions.on_host(), SEARCH.vacancies * (constraint.costs is not None)
    if len(chosen) <= SEARCH.block and not (vacancies and functions.items):
        return improve(Shortlist(first(functions.items), nothing(), functions, constraint), chosen)
    for seeds in [chosen[slots] for slots in _blocks(chosen)]:
        slots = torch.isin(chosen, seeds).nonzero()[:, 0]
        block = _block(functions, constraint, chosen, slots, goal, vacancies)
        room = min(vacancies, constraint.k - len(chosen))
        chosen = block.whole(improve(block, first(len(slots) + room)))
    return chosen


def _blocks(chosen: Tensor) -> list[Tensor]:
    count = max(1, -(-len(chosen) // SEARCH.block))
    return [first(len(chosen))[start::count] for start in range(count)]


def _block(
    functions: PooledFunctions,
    constraint: Constraint,
    chosen: Tensor,
    slots: Tensor,
    goal: Goal,
    vacancies: int,
) -> Shortlist:
    """The problem of swapping the seeds in `slots`. They come first, and then the vacancies."""
    given = chosen[~indicator(slots, len(chosen))]
    others = (constraint.eligible & ~indicator(chosen, functions.items)).nonzero()[:, 0]
    if len(given) > 0 and len(others) > 2 * SEARCH.block:
        merit = functions.gains(given)[others] @ goal.slope(functions.values(chosen))
        if constraint.costs is not None:
            merit /= constraint.costs[others].clamp(min=TINY)
        best = merit.topk(2 * SEARCH.block).indices
        if constraint.counts is not None:
            # A seed that a limit holds in place can only give way to one of its own kind.
            counts = constraint.counts.restrict(others, given)
            held = constraint.counts.held(chosen[slots]).double()
            leading = counts.leaders(merit, 2 * held + SEARCH.listed_spare * (held > 0))
            alike = (leading & (counts.on_a_least() | counts.on_a_most())).any(0)
            best = torch.cat([best, alike.nonzero()[:, 0]]).unique()
        others = others[best]
    items = torch.cat([chosen[slots], chosen.new_full((2 * vacancies,), EMPTY), others])
    return Shortlist.of(functions, constraint, items, given)
