"""Tabu search over swaps, with all k x n of them scored at once."""

import torch
from torch import Tensor

from fairim_torch.functions.interface import Objective, indicator
from fairim_torch.functions.wandering import BARRED, swap
from fairim_torch.optim.goals import Goal, Score

# The host looks at the search this seldom, so that a device never waits within a step.
STEPS_PER_LOOK = 4
# The guide's favourites that are also ranked by the exact score.
FAVOURITES = 16
IMPROVEMENT = 1e-9


class Walk:
    """A set that moves by swaps, the swaps barred for now, and the best set seen on the way."""

    def __init__(self, objective: Objective, start: Tensor, goal: Goal) -> None:
        self.selection, self.goal, self.steps = objective.select(start), goal, 0
        self.best, self.best_values = start, self.selection.values()
        self._to_beat = goal.score(self.best_values)[None] + IMPROVEMENT
        self._free_from = start.new_zeros(objective.items)
        self.best_step = self._free_from.new_zeros(1)

    def step(self, table: Tensor, merit: Tensor) -> None:
        """Make a swap that sets a record, or else the allowed one of most `merit`."""
        self.steps += 1
        k, n, _ = table.shape
        current = self.selection.chosen
        merit = merit.masked_fill(indicator(current, n), -torch.inf)
        moves = merit.flatten().topk(min(FAVOURITES, k * (n - k))).indices
        values = table.flatten(0, 1).index_select(0, moves)
        score, favourite = self.goal.score(values).max(0, keepdim=True)
        record, best_move = score > self._to_beat, moves.index_select(0, favourite)
        found = current.index_copy(0, best_move // n, best_move % n)
        self.best = torch.where(record, found, self.best)
        self.best_values = torch.where(
            record, values.index_select(0, favourite)[0], self.best_values
        )
        self._to_beat = torch.where(record, score + IMPROVEMENT, self._to_beat)
        self.best_step.masked_fill_(record, self.steps)

        bars = (self._free_from > self.steps) * BARRED
        move = merit.add_(bars).add_(bars.index_select(0, current)[:, None]).argmax().view(1)
        move = torch.where(record, best_move, move)
        swap(self.selection, move // n, move % n, self._free_from, self.steps)

    def follow(self, guide: Score, patience: int) -> None:
        """Take the guide's best swap, even downhill, until `patience` in a row set no record."""
        begun = self.steps
        self.best_step.fill_(begun)
        while True:
            table = self.selection.swapped()
            self.step(table, guide(table))
            looks = self.steps == begun + 1 or (self.steps - begun) % STEPS_PER_LOOK == 0
            if looks and self.steps - int(self.best_step) > patience:
                return

    def restart(self, goal: Goal) -> None:
        """Go back to the best set, lift the bars, and rank by `goal` from here on."""
        for slot in (self.selection.chosen != self.best).nonzero():
            self.selection.put(slot, self.best.index_select(0, slot))
        self._free_from.zero_()
        self.goal, self._to_beat = goal, goal.score(self.best_values)[None] + IMPROVEMENT


def tabu_search(objective: Objective, chosen: Tensor, goal: Goal, patience: int) -> Tensor:
    """For each goal of a chain: follow its guide, then climb until no swap raises its score."""
    if len(chosen) in (0, objective.items):
        return chosen
    walk = Walk(objective, chosen, goal)
    while True:
        walk.follow(goal.guide, int(patience * goal.patience))
        if goal.guide is not goal.score:
            walk.restart(goal)
            walk.follow(goal.score, 0)
        if goal.then is None:
            return walk.best
        goal = goal.then(walk.best_values)
        walk.restart(goal)
