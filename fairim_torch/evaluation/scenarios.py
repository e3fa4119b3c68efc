"""How a list fares under each value of p, beside the lists chosen for each alone."""

from collections.abc import Sequence

import torch
from torch import Tensor

from fairim_torch.concepts.individual import Individual
from fairim_torch.evaluation.objective import (
    Standing,
    bound_of,
    measured,
    own_columns,
    standing_of,
)
from fairim_torch.evaluation.scoring import SIDE_SHARE, Scorer
from fairim_torch.evaluation.subject import Subject, ids_of, seeds_of
from fairim_torch.evaluation.worst_off import objective_and_bound, shares_of_best, worst_off
from fairim_torch.pipeline.problem import Solved
from fairim_torch.pipeline.scenarios import worth
from fairim_torch.results import Scenario
from fairim_torch.solvers.interface import Answer


def scenarios_of(scorer: Scorer, subject: Subject, answer: Answer, cascades: int) -> list[Scenario]:
    """`cascades` are those of the middle scenario, which is `scorer`'s own."""
    if subject.robust is None:
        return []
    job, alone, people = scorer.job, subject.robust.alone, answer.sets[0]
    found, shares = [], []
    for each, solution in zip(scorer.scenarios, alone, strict=True):
        count = cascades if each is scorer else each.settle_once(people)
        with job.monitor("evaluate", f"Simulating the lists at p={each.job.p:g}"):
            levels = each.expected(answer, count)
            standing = standing_of(each, solution.problem, levels, people, subject.k, count)
            if isinstance(solution.problem.concept, Individual):
                lists = [people, *(own.answer.sets[0] for own in alone)]
                shares.append(shares_of_best(each, lists, solution.answer.sets[0], count))
            else:
                shares.append(_shares(each, solution, levels, alone, count))
            found.append((each, solution, people, standing, levels, count))
    table = torch.stack(shares).T.tolist()
    return [
        _scenario(*own, share, others)
        for own, share, others in zip(found, table[0], table[1:], strict=True)
    ]


def _shares(
    scorer: Scorer, own: Solved, levels: Tensor, alone: Sequence[Solved], cascades: int
) -> Tensor:
    """At one p, the share of the list with these `levels`, and then of each scenario's own."""
    # The other scenarios' lists are only drawn in a chart, so a paired difference will do.
    few = int(SIDE_SHARE * cascades)
    rough, best = scorer.expected(own.answer, few), scorer.expected(own.answer, cascades)
    lists = [
        best if each is own else scorer.expected(each.answer, few) + best - rough for each in alone
    ]
    concept = own.problem.concept
    means = own_columns(torch.stack([levels, *lists]).mean(1).clamp(min=0), concept)
    worths = worth(concept, means)
    most = torch.maximum(worths[0], worth(concept, own_columns(best.mean(0), concept)))
    return (worths / most).clamp(max=1) if most > 0 else torch.ones_like(worths)


def _scenario(
    scorer: Scorer,
    solution: Solved,
    people: Tensor,
    standing: Standing,
    levels: Tensor,
    cascades: int,
    share: float,
    own_shares: list[float],
) -> Scenario:
    job, concept, within = scorer.job, standing.concept, standing.within_error
    unseen = scorer.simulator.unseen(levels.mean(0), cascades)
    if isinstance(concept, Individual):
        _, bound = objective_and_bound(scorer, solution, people, cascades)
    else:
        reached = measured(concept, levels, unseen, within, standing.demands).mean
        bound = bound_of(scorer, solution, concept, within, reached)
    return Scenario(
        job.p or 0.0,
        standing.influence,
        standing.min_fraction,
        share,
        standing.met,
        None if concept.required is None else float(0 - concept.measure(levels.mean(0), False)),
        bound,
        ids_of(job, seeds_of(job, solution)),
        own_shares,
        worst_off(scorer, people, cascades),
    )
