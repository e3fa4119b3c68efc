"""The smallest budget at which the solver gives every group what is required."""

from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.evaluation.objective import with_demands
from fairim_torch.evaluation.result import Subject
from fairim_torch.evaluation.scoring import ROUNDING, Scorer
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import saturation
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.local_search import walk
from fairim_torch.sampling.simulation import half_width
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.solvers.interface import Answer, Instance


def resize(instance: Instance, chosen: Tensor, constraint: Constraint) -> Tensor:
    """A good set under `constraint`, grown from a smaller one toward the groups that are short."""
    functions = instance.functions
    fixed, rising = instance.criterion.trial_targets(instance.values)
    score = saturation(fixed + rising)
    grown = greedy(functions, constraint, score, constraint.repaired(chosen))
    values = functions.values(grown)
    pool = replace(
        instance, constraint=constraint, start=Answer.of(grown), values=values
    ).shortlist()
    return pool.whole(
        walk(pool.functions, pool.constraint, pool.own(grown), instance.goal, 2 * BRIEF)
    )


def smallest_budget(
    scorer: Scorer, subject: Subject, cascades: int, short_now: bool = False
) -> Tensor | None:
    """The smallest set found that meets the solution's requirements on fresh cascades.

    The requirements stay those of the solution's own k. None if not even everyone meets them.
    `short_now` says that the solution itself is known to fall short.
    """
    job, solution = scorer.job, subject.solution
    concept, enough = solution.problem.concept, solution.answer.sets[0]
    if concept.needs_demands:
        # Aim at the demands that the answer will be held to.
        concept = with_demands(concept, scorer.demands(subject.k, cascades))
    instance, required = replace(solution.instance, criterion=concept), concept.required
    constraint = instance.constraint
    short = constraint.included

    def plausible(chosen: Tensor) -> bool:
        return required is not None and concept.meets(
            instance.functions.values(chosen), instance.noise
        )

    def meets(chosen: Tensor) -> bool:
        if required is None or not plausible(chosen):
            return False
        with job.monitor("evaluate"):
            reached = scorer.tally(chosen, cascades).levels[:, :-1]
            if not concept.needs_demands:
                return bool((reached.mean(0) >= required * (1 - ROUNDING)).all())
            surplus = reached - scorer.demands(subject.k, cascades)
        # A small group often gets exactly its demand, which only the error can tell from less.
        return bool((surplus.mean(0) + half_width(surplus) >= -ROUNDING).all())

    def attempt(start: Tensor, size: int) -> Tensor:
        with job.monitor("solve", f"Trying k={size}"):
            return resize(instance, start, replace(constraint, k=size))

    if short_now or not meets(enough):
        everyone, step = torch.cat([short, constraint.eligible.nonzero()[:, 0]]), 1
        if not plausible(everyone):
            return None
        while step == 1 or not meets(enough):
            if len(enough) == len(everyone):
                return None
            short, size = enough, len(enough) + step
            enough, step = everyone if size >= len(everyone) else attempt(short, size), 2 * step
    elif len(short) and meets(short):
        return short
    while len(enough) - len(short) > 1:
        middle = attempt(short, (len(enough) + len(short)) // 2)
        short, enough = (short, middle) if meets(middle) else (middle, enough)
    return enough
