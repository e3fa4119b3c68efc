"""The default solver's stages at equal time. No setting offers them, so this uses internals."""

import time
from collections.abc import Iterator
from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.data import as_network
from fairim_torch.hardware import choose_hardware, torch_threads
from fairim_torch.optim.frank_wolfe import multiobjective
from fairim_torch.optim.local_search import around, swap_search
from fairim_torch.optim.score_greedy import greedy_for_goal
from fairim_torch.progress import Silent
from fairim_torch.settings import Settings
from fairim_torch.solvers.frank_wolfe import widest
from fairim_torch.solvers.problem import Problem
from fairim_torch.tasks.study import Study

CASCADES = 40_000
FIRST_PATIENCE = 8


def roundings(problem: Problem) -> Iterator[Tensor]:
    """Algorithm 1 again and again, on the shortlist that the default solver uses."""
    pool, pooled = around(problem.objective, widest(problem), problem.goal)
    targets, generator = problem.concept.trial_targets(problem.values), problem.generator()
    while True:
        yield pool[multiobjective(pooled, problem.k, targets, problem.goal.score, generator)]


def swaps(problem: Problem, chosen: Tensor) -> Iterator[Tensor]:
    """Ever more patient searches, each from the last one's answer."""
    goal, patience = replace(problem.goal, then=None), FIRST_PATIENCE
    while True:
        chosen = swap_search(problem.objective, chosen, goal, patience)
        yield chosen
        patience *= 2


ARMS = {
    "rounding alone": roundings,
    "greedy with swaps": lambda problem: swaps(
        problem, greedy_for_goal(problem.objective, problem.k, problem.goal)
    ),
    "Frank-Wolfe with swaps": lambda problem: swaps(problem, next(roundings(problem))),
}


def best_within(problem: Problem, arm, seconds: float) -> tuple[Tensor, float]:
    """The best set that `arm` finished in time, or its first; and when the last of them came."""
    start, sets, spent = time.process_time(), [], 0.0
    # A copy has none of the tables that an earlier arm built.
    for chosen in arm(replace(problem, objective=replace(problem.objective))):
        now = time.process_time() - start
        if now <= seconds or not sets:
            sets, spent = [*sets, chosen], now
        if now > seconds:
            break
    return sets[
        int(problem.goal.score(problem.objective.values(torch.stack(sets))).argmax())
    ], spent


def ablate(graph, keys: dict, name: str, seconds: float) -> list[dict]:
    settings, rows = Settings.parse(concept=name, **keys), []
    with torch_threads(1):
        study = Study(as_network(graph), settings, choose_hardware(settings.device), Silent(), None)
        problem = study.solve(name, study.concept(settings.concept, settings.k)).problem
        demands = study.demands(settings.k).levels(study.simulator, CASCADES).mean(0)
        for label, arm in ARMS.items():
            chosen, spent = best_within(problem, arm, seconds)
            reached = study.simulator.run(study.free[chosen], CASCADES).mean
            rows.append(
                {
                    "solver": label,
                    "violation": float((1 - reached[:-1] / demands).clamp(min=0).mean()),
                    "min_fraction": float(problem.concept.fractions(reached).amin()),
                    "influence": float(reached[-1]),
                    "spent": spent,
                }
            )
    return rows
