"""The default solver: Algorithm 1 on exact gradients, then the swap search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.optim.frank_wolfe import BASES, multiobjective
from fairim_torch.optim.greedy import lazy_greedy
from fairim_torch.optim.local_search import around, fits_in_table, pursue, swap_search
from fairim_torch.optim.reweighting import ABSOLUTE, RELATIVE, reweighted_search
from fairim_torch.optim.rounding import decompose, swap_round
from fairim_torch.optim.tabu import tabu_search
from fairim_torch.solvers.problem import Answer, Problem, Solver
from fairim_torch.solvers.survey import Survey, survey

# Steps without a better set that end a search, while the sample may still grow.
BRIEF = 8
# The last search takes this many steps for each 1% that the bound leaves open, up to a limit.
STEPS_PER_PERCENT, MOST_STEPS = 250, 900
# A step's cost follows the shortlist's entries and its swap table; this bounds their product.
MOST_WORK = 3e8
# A gap below this is not worth a search.
SETTLED = 0.003
# Several short walks from different roundings find more than one long one.
STEPS_PER_WALK = 300
# A plain tabu search stays in its basin, so it gets this share of the steps.
TABU_SHARE = 0.04
ROUNDINGS = 8
# Among this few items, one seed is enough of the total that greedy's local optima matter.
FEW_ITEMS = 1000


@dataclass(frozen=True)
class FrankWolfe(Solver):
    def solve(self, problem: Problem) -> Answer:
        answer = begin(problem, [widest(problem)])
        problem = replace(problem, values=answer.values(problem.objective))
        return finish(problem, answer, survey(problem, answer.sets[0], problem.concept))


def total_weights(problem: Problem) -> Tensor:
    concept = problem.concept
    return concept.padded(torch.zeros_like(concept.population.sizes), problem.values, 1.0)


def widest(problem: Problem) -> Tensor:
    """Greedy's set for the total alone."""
    return lazy_greedy(problem.objective, problem.k, total_weights(problem))


def begin(problem: Problem, known: Sequence[Tensor]) -> Answer:
    """Build a set afresh, search briefly from it and from each `known` one, and keep the best."""
    objective, k, goal = problem.objective, problem.k, problem.goal
    if objective.functions == 1:
        built = Answer.of(known[0], before_swaps=known[0])
        # Greedy's first pick is the best single one.
        return (
            built
            if k == 1
            else improve(problem, built, 2 * BRIEF if objective.items <= FEW_ITEMS else 0)
        )
    pool, pooled = around(objective, known[0], goal)
    targets = problem.concept.trial_targets(problem.values)
    rounded = multiobjective(pooled, k, targets, goal.score, problem.generator())
    first_goal = replace(goal, then=None)
    starts = rounded, torch.arange(k, device=pool.device)
    found = [pool[pursue(pooled, start, first_goal, BRIEF)] for start in starts]
    sets = torch.stack([*found, *known[1:], *problem.concept.starts(objective, k)])
    best = sets[goal.score(objective.values(sets)).argmax(0, keepdim=True)][0]
    return randomised(problem, Answer.of(best, before_swaps=pool[rounded]))


def improve(problem: Problem, answer: Answer, patience: int, final: bool = False) -> Answer:
    """Only the `final` search goes on to the goals that decide among sets about as good."""
    goal = problem.goal if final else replace(problem.goal, then=None)
    if len(answer.sets) > 1:
        return randomised(problem, answer)
    chosen = swap_search(problem.objective, answer.sets[0], goal, patience)
    return randomised(problem, replace(answer, sets=chosen[None]))


def finish(problem: Problem, answer: Answer, surveyed: Survey) -> Answer:
    """Search for as long as the bound leaves room, also from roundings of the relaxation."""
    room, k, pool = _room(problem, surveyed), problem.k, surveyed.pool
    if room <= 0 or problem.concept.randomises or not 0 < k < len(pool):
        return improve(problem, answer, 0 if room <= 0 else BRIEF, final=True)
    pool, places = torch.cat([answer.sets[0], pool]).unique(return_inverse=True)
    if not fits_in_table(len(pool), k, problem.objective.functions):
        return improve(problem, answer, BRIEF, final=True)
    goal, x, generator = replace(problem.goal, then=None), surveyed.x, problem.generator()
    pooled, best = problem.objective.restrict(pool), places[:k]
    bases = decompose(x.expand(ROUNDINGS, -1), k, BASES, generator)
    sets = places[k:][swap_round(bases, len(x), generator)]
    starts = sets[goal.guide(pooled.values(sets)).argsort(descending=True, stable=True)]
    work = pooled.across(x.new_full((1,), pooled.rows.entries)) + k * len(pool) * pooled.functions
    steps = int(min(MOST_STEPS, 100 * room * STEPS_PER_PERCENT, MOST_WORK / float(work)))
    if goal.aim is None:
        patience = BRIEF + int(TABU_SHARE * steps)
        sets = torch.stack(
            [tabu_search(pooled, start, goal, patience) for start in (best, starts[0])]
        )
        best = sets[goal.score(pooled.values(sets)).argmax(0, keepdim=True)][0]
    else:
        walks = 1 + steps // STEPS_PER_WALK
        for start in starts[:walks]:
            best = reweighted_search(pooled, start, best, goal, RELATIVE, steps // (2 * walks))
        best = reweighted_search(pooled, best, best, goal, ABSOLUTE, steps // 2)
    patience = 0
    if (then := problem.goal.then) is not None:
        best = tabu_search(pooled, best, goal, 0)
        goal, patience = then(pooled.values(best[None])[0]), BRIEF // 2
        best = reweighted_search(pooled, best, best, goal, ABSOLUTE, steps // 8)
    # What only breaks ties has no price, so the best items for it may lie outside the pool.
    return replace(answer, sets=swap_search(problem.objective, pool[best], goal, patience)[None])


def _room(problem: Problem, surveyed: Survey) -> float:
    """The share by which a search might still improve on the problem's good set."""
    bound, reached = surveyed.value, float(problem.concept.measure(problem.values, surveyed.met))
    # A shortfall that no set avoids is a share already.
    unavoidable = not surveyed.met and bound < -SETTLED
    scale = 1.0 if unavoidable else max(abs(bound), abs(reached), 1e-300)
    return (bound - reached) / scale - SETTLED


def randomised(problem: Problem, answer: Answer) -> Answer:
    """Where the concept allows a distribution over sets, the best one that `answer` leads to."""
    if not problem.concept.randomises:
        return answer
    pool, _ = around(problem.objective, answer.sets[0], problem.goal)
    pool, places = torch.cat([answer.sets.flatten(), pool]).unique(return_inverse=True)
    sets = places[: answer.sets.numel()].view(answer.sets.shape)
    sets, chances = problem.concept.randomise(problem.objective.restrict(pool), sets)
    return replace(answer, sets=pool[sets], chances=chances)


SOLVER = FrankWolfe
