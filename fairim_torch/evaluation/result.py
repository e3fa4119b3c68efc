"""From a solution to the result that a user reads."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.concepts.individual import Individual
from fairim_torch.evaluation.explain import explain, explaining_sample, own_id
from fairim_torch.evaluation.objective import (
    bound_of,
    measured,
    own_columns,
    reaches_target,
    standing_of,
)
from fairim_torch.evaluation.scenarios import scenarios_of
from fairim_torch.evaluation.scoring import ROUNDING, Scorer
from fairim_torch.evaluation.sketch import sketch
from fairim_torch.evaluation.subject import Subject, drawn, ids_of, seeds_of
from fairim_torch.evaluation.worst_off import objective_and_bound, worst_off
from fairim_torch.pipeline.constraints import breaches
from fairim_torch.pipeline.job import shares_of, tidy
from fairim_torch.pipeline.problem import Solved
from fairim_torch.results import Lottery, Objective, People, Result, Sampling
from fairim_torch.solvers.interface import Answer

# Past this many people, everyone's chance is kept only on request.
MOST_PEOPLE_LISTED = 20_000
STOPPED = {
    "memory": "The memory budget limited the sample, so the seeds are confirmed to {reached:.1%} "
    "and not {asked:.1%}. A larger device.memory would help.",
    "effort": "Sampling stopped at its limit on effort, so the seeds are confirmed to "
    "{reached:.1%} and not {asked:.1%}. A smaller precision, or samples=N, draws more.",
    "paths": "The least chances are too small for the samples to show, so the seeds were chosen "
    "by the chances along shortest paths.",
}
DEMANDS_SHORT_OF_MEMORY = (
    "The memory budget limited the samples behind the demands, so they may be too low. "
    "A larger device.memory would help."
)


def result_of(
    scorer: Scorer,
    subject: Subject,
    cascades: int | None = None,
    *,
    rivals: Sequence[Tensor] = (),
    with_shares: bool = False,
    pictured: bool = True,
) -> Result:
    """`rivals` are sets that may reach further. `with_shares` asks for demands in any case."""
    job, solution, own = scorer.job, subject.solution, subject.given is None
    problem, answer, concept = solution.problem, solution.answer, solution.problem.concept
    people = job.earlier.whole(seeds_of(job, solution) if subject.given is None else subject.given)
    invited, limit = job.earlier.invited(people), problem.constraint
    cascades = cascades or scorer.settle(people)
    with job.monitor("evaluate"):
        tally = scorer.tally(people, cascades)
        with_shares = with_shares or job.settings.demands
        standing = standing_of(
            scorer, problem, tally.levels, people, subject.k, cascades, with_shares
        )
        concept, groups, asked = standing.concept, standing.groups, standing.demands
        violations = [group.violation for group in groups if group.violation is not None]
        warnings = [warning for each in subject.solutions for warning in _stopped(each)]
        if asked is not None and shares_of(job, subject.k).short_of_memory:
            warnings.append(DEMANDS_SHORT_OF_MEMORY)
        lottery, judged = None, [tally.levels]
        if own and concept.lottery(solution.instance.values) is not None:
            lottery, judged[0] = _lottery(scorer, solution, cascades)
        if own and answer.before_swaps is not None:
            judged.append(scorer.beside(answer.before_swaps, people, cascades))
        met, unseen = standing.within_error, scorer.simulator.unseen(tally.mean, cascades)
        if isinstance(concept, Individual):
            least, bound = objective_and_bound(scorer, solution, people, cascades)
            stages = [least]
        else:
            stages = [measured(concept, levels, unseen, met, asked) for levels in judged]
            bound = bound_of(scorer, solution, concept, met, stages[0].mean)
        others = [scorer.widest(solution), *rivals]
        best = max(float(scorer.beside(each, people, cascades)[:, -1].mean()) for each in others)
        faults = breaches(job.network, job.groups, problem.constraint, people)
        remarks = concept.remarks(own_columns(judged[0], concept).mean(0))
        chance, listed = (tally.by_person.double() / tally.cascades).numpy(), job.settings.people
        if listed is None:
            listed = pictured and len(chance) <= MOST_PEOPLE_LISTED
        sample = scorer.cache.get("explanation", lambda: explaining_sample(job, solution))
        scenarios = scenarios_of(scorer, subject, answer if own else Answer.of(people), cascades)
        return Result(
            task=job.settings.task,
            network={},
            warnings=[*faults, *remarks, *warnings, *(answer.warnings if own else ())],
            concept=subject.concept,
            k=len(invited),
            seeds=ids_of(job, people),
            influence=standing.influence,
            groups=groups,
            min_fraction=standing.min_fraction,
            mean_violation=sum(violations) / len(violations) if violations else None,
            demands_met=not any(violations) if violations else None,
            targets_met=all(map(reaches_target, groups))
            if "target" in concept.group_fields()
            else None,
            price_of_fairness=_price(best, standing.influence.mean),
            objective=Objective(concept.objective(met), *stages),
            bound=None if faults else bound,
            sampling=_sampling(solution, cascades, float(scorer.simulator.errors(tally).amax())),
            seed_details=explain(job, sample, people, subject.choice),
            lottery=lottery,
            solver={
                "name": subject.solver or job.settings.solver.name,
                **(answer.facts if own else {}),
            },
            sketch=sketch(job.network, job.groups, people.numpy(), chance) if pictured else None,
            people=People(job.network.ids, chance.tolist(), tally.cascades) if listed else None,
            cost=job.cost(people),
            max_cost=None
            if limit.costs is None
            else tidy(limit.max_cost - limit.cost(job.earlier.attended)),
            attended=[own_id(job.network, each) for each in job.earlier.attended.tolist()],
            absent=[own_id(job.network, each) for each in job.earlier.absent.tolist()],
            p=job.p,
            worst_off=worst_off(scorer, people, cascades),
            scenarios=[replace(each, bound=None) if faults else each for each in scenarios],
        )


def _lottery(scorer: Scorer, solution: Solved, cascades: int) -> tuple[Lottery, Tensor]:
    job, chances = scorer.job, solution.answer.chances.tolist()
    sets = [chosen.sort().values for chosen in solution.answer.sets]
    levels = scorer.expected(solution.answer, cascades)
    seats = solution.answer.chances @ torch.stack([scorer.seats(people) for people in sets])
    figures = scorer.figures(levels, seats, cascades)
    groups = figures.groups({})
    worst = min(group.fraction for group in groups)
    ids = [ids_of(job, people) for people in sets]
    return Lottery(ids, chances, drawn(job, solution), figures.influence, groups, worst), levels


def _sampling(solution: Solved, cascades: int, error: float) -> Sampling:
    draft, effort = solution.draft, solution.problem.effort
    sets = sum(draw.sets for draw in draft.sample) + draft.fresh.sets * (effort.samples is None)
    asked = effort.precision if effort.samples is None else None
    reached = draft.verdict.precision
    return Sampling(
        sets, sets, len(draft.sample), asked, reached, draft.stopped_by, cascades, error
    )


def _stopped(solution: Solved) -> list[str]:
    figures = {
        "reached": solution.draft.verdict.precision,
        "asked": solution.problem.effort.precision,
    }
    warning = STOPPED.get(solution.draft.stopped_by)
    return [] if warning is None else [warning.format(**figures)]


def _price(best: float, own: float) -> float | None:
    if own <= 0 < best:
        return None
    return best / own if best > own * (1 + ROUNDING) else 1.0
