"""The seeds that a solution's own sample would choose for reach alone."""

from dataclasses import replace

from torch import Tensor

from fairim_torch.estimators.interface import Solution
from fairim_torch.optim.goals import linear
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.local_search import walk
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.solvers import by_simulation


def widest(solution: Solution) -> Tensor:
    """The seeds that reach the most people with no thought of fairness, for its price."""
    instance, answer = solution.instance, solution.answer
    if solution.sample.simpler is not None:
        return widest(solution.sample.simpler)
    if instance.simulated:
        searched = instance.functions.count == 1 and answer is instance.start
        return answer.sets[0] if searched else by_simulation.widest(instance, answer.sets[0])
    if instance.functions.count == 1:
        # A solver that keeps a shortlist has searched on from its proposal.
        sets = [answer.sets[0], instance.start.sets[0]]
        return sets[0] if answer.pool else instance.goal.best(instance.functions, sets)
    pool, goal = answer.pool or instance.shortlist(), linear(instance.values.new_ones(1))
    total = pool.functions.on_host().only(instance.objective.weights.nonzero()[:, 0])
    constraint = replace(pool.constraint, seats=None)
    start = greedy(total, constraint, goal.score)
    return pool.whole(walk(total, constraint, start, goal, SEARCH.patience))
