"""The default solver's stages at equal time. No setting offers them, so this uses internals."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.data import as_network
from fairim_torch.estimators.fixed import Fixed
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.hardware import choose_hardware, torch_threads
from fairim_torch.monitor import Monitor
from fairim_torch.optim.frank_wolfe import algorithm_1
from fairim_torch.optim.local_search import walk
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.optim.tuning import ALGORITHM_1
from fairim_torch.pipeline.demands import shares_of
from fairim_torch.pipeline.job import Cache, Job
from fairim_torch.pipeline.posing import concept_of, problem_of
from fairim_torch.pipeline.solve import solve
from fairim_torch.progress import Silent
from fairim_torch.settings import Settings
from fairim_torch.solvers.interface import Instance

CASCADES = 40_000
FIRST_PATIENCE = 8


# The sets of a shortlist that an arm finds, one after another.
Arm = Callable[[Instance, Shortlist], Iterator[Tensor]]


def roundings(instance: Instance, pool: Shortlist) -> Iterator[Tensor]:
    """Algorithm 1 again and again."""
    fixed, rising = instance.objective.trial_targets(instance.values)
    targets = torch.stack([fixed + level * rising for level in ALGORITHM_1.target_levels])
    problem, generator = (pool.functions, pool.constraint, pool.constraint.k), instance.generator()
    while True:
        yield algorithm_1(*problem, targets, instance.goal, generator)


def swaps(instance: Instance, pool: Shortlist, chosen: Tensor) -> Iterator[Tensor]:
    """Ever more patient searches, each from the last one's answer."""
    patience = FIRST_PATIENCE
    while True:
        chosen = walk(pool.functions, pool.constraint, chosen, instance.goal, patience)
        yield chosen
        patience *= 2


ARMS: dict[str, Arm] = {
    "rounding alone": roundings,
    "greedy with swaps": lambda instance, pool: swaps(
        instance, pool, instance.greedy_set(pool.functions, pool.constraint)
    ),
    "Frank-Wolfe with swaps": lambda instance, pool: swaps(
        instance, pool, next(roundings(instance, pool))
    ),
}


def best_within(instance: Instance, arm: Arm, seconds: float) -> tuple[Tensor, float]:
    """The best set that `arm` finished in time, or its first; and when the last of them came."""
    # A new shortlist has none of the tables that an earlier arm built.
    pool = instance.shortlist()
    start, sets, spent = time.process_time(), [], 0.0
    for chosen in arm(instance, pool):
        now = time.process_time() - start
        if now <= seconds or not sets:
            sets, spent = [*sets, chosen], now
        if now > seconds:
            break
    return pool.whole(instance.goal.best(pool.functions, sets)), spent


def ablate(graph, keys: dict, name: str, seconds: float) -> list[dict]:
    settings, rows = Settings.parse(concept=name, **keys), []
    with torch_threads(1):
        hardware = choose_hardware(settings.device)
        monitor = Monitor(hardware.device, Silent())
        job = Job.of(as_network(graph), settings, hardware, monitor, Cache({}))
        problem = problem_of(job, concept_of(job, settings.concept), settings.k)
        solved, scorer = solve(problem, job.solver, monitor).instance, Scorer(job)
        # The arms get the default solver's sample, and none of its answers.
        instance = Fixed.reusing(solved).draw(problem, None, monitor).instance
        instance = replace(instance, values=solved.values)
        demands = scorer.demands(shares_of(job, settings.k), CASCADES).mean(0)
        for label, arm in ARMS.items():
            chosen, spent = best_within(instance, arm, seconds)
            reached = scorer.tally(chosen, CASCADES).mean
            rows.append(
                {
                    "solver": label,
                    "violation": float((1 - reached[:-1] / demands).clamp(min=0).mean()),
                    "min_fraction": float(problem.objective.fractions(reached).amin()),
                    "influence": float(reached[-1]),
                    "spent": spent,
                }
            )
    return rows
