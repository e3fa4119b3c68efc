"""From a solution to the result that a user reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.explain import explain, explaining_sample, own_id
from fairim_torch.evaluation.objective import (
    measured,
    own_columns,
    reaches_target,
    with_demands,
    within_error,
)
from fairim_torch.evaluation.scoring import ROUNDING, Scorer
from fairim_torch.evaluation.sketch import sketch
from fairim_torch.optim.rounding import uniform
from fairim_torch.pipeline.certify import upper_bound
from fairim_torch.pipeline.constraints import breaches
from fairim_torch.pipeline.job import DRAW, Job, shares_of
from fairim_torch.pipeline.problem import Solution
from fairim_torch.results import Bound, Lottery, Objective, People, Result, Sampling
from fairim_torch.sparse.splitmix import stream_key

# Past this many people, everyone's chance is kept only on request.
MOST_PEOPLE_LISTED = 20_000
STOPPED = {
    "memory": "The memory budget limited the sample, so the seeds are confirmed to {reached:.1%} "
    "and not {asked:.1%}. A larger device.memory would help.",
    "effort": "Sampling stopped at its limit on effort, so the seeds are confirmed to "
    "{reached:.1%} and not {asked:.1%}. A smaller precision, or samples=N, draws more.",
}
DEMANDS_SHORT_OF_MEMORY = (
    "The memory budget limited the samples behind the demands, so they may be too low. "
    "A larger device.memory would help."
)


@dataclass(frozen=True, eq=False)
class Subject:
    """What a result is about: a solution's seeds, or `given` ones by its standards.

    Demands and seats are those of the budget `k`. `solver` names where given seeds came from.
    """

    concept: str
    solution: Solution
    k: int | None
    given: Tensor | None = None
    solver: str | None = None


def drawn(job: Job, solution: Solution) -> int:
    """Which of the answer's sets the random seed picks."""
    chances = solution.answer.chances
    generator = torch.Generator("cpu").manual_seed(stream_key(job.settings.seed, DRAW) % 2**63)
    return int((chances.cumsum(0)[:-1] <= uniform((1,), generator, chances.device)).sum())


def seeds_of(job: Job, solution: Solution) -> Tensor:
    return solution.answer.sets[drawn(job, solution)].sort().values


def ids_of(job: Job, people: Tensor) -> list[Any]:
    return [own_id(job.network, person) for person in people.tolist()]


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
    people = seeds_of(job, solution) if subject.given is None else subject.given
    cascades = cascades or scorer.settle(people)
    with job.monitor("evaluate"):
        tally = scorer.tally(people, cascades)
        figures = scorer.figures(tally.levels, job.strata.count(people), cascades)
        columns, asked, warnings = concept.group_fields(), None, _stopped(solution)
        if problem.constraint.seats is not None:
            columns["seats"] = problem.constraint.seats.least.long().tolist()
        if (with_shares or concept.needs_demands or job.settings.demands) and job.groups.names:
            shares, asked = shares_of(job, subject.k), scorer.demands(subject.k, cascades)
            columns |= figures.against(asked) | {"fair_seeds": shares.fair_seeds}
            warnings += [DEMANDS_SHORT_OF_MEMORY] * shares.short_of_memory
            concept = with_demands(concept, asked) if concept.needs_demands else concept
        groups, violations = figures.groups(columns), columns.get("violation")
        lottery, judged = None, [tally.levels]
        if own and concept.lottery(solution.instance.values) is not None:
            lottery, judged[0] = _lottery(scorer, solution, cascades)
        if own and answer.before_swaps is not None:
            judged.append(scorer.beside(answer.before_swaps, people, cascades))
        met, unseen = within_error(groups, concept), scorer.simulator.unseen(tally.mean, cascades)
        stages = [measured(concept, levels, unseen, met, asked) for levels in judged]
        others = [scorer.widest(solution), *rivals]
        best = max(float(scorer.beside(each, people, cascades)[:, -1].mean()) for each in others)
        faults = breaches(job.network, job.groups, problem.constraint, people)
        remarks = concept.remarks(own_columns(judged[0], concept).mean(0))
        chance, listed = (tally.by_person.double() / tally.cascades).numpy(), job.settings.people
        if listed is None:
            listed = pictured and len(chance) <= MOST_PEOPLE_LISTED
        sample = scorer.cache.get("explanation", lambda: explaining_sample(job, solution))
        return Result(
            task=job.settings.task,
            network={},
            warnings=[*faults, *remarks, *warnings, *(answer.warnings if own else ())],
            concept=subject.concept,
            k=len(people),
            seeds=ids_of(job, people),
            influence=figures.influence,
            groups=groups,
            min_fraction=min((group.fraction for group in groups), default=None),
            mean_violation=None if violations is None else sum(violations) / len(violations),
            demands_met=None if violations is None else not any(violations),
            targets_met=all(map(reaches_target, groups)) if "target" in columns else None,
            price_of_fairness=_price(best, figures.influence.mean),
            objective=Objective(concept.objective(met), *stages),
            bound=None if faults else _bound(scorer, solution, concept, met, stages[0].mean),
            sampling=_sampling(solution, cascades, float(scorer.simulator.errors(tally).amax())),
            seed_details=explain(job, sample, people, solution),
            lottery=lottery,
            solver={
                "name": subject.solver or job.settings.solver.name,
                **(answer.facts if own else {}),
            },
            sketch=sketch(job.network, job.groups, people.numpy(), chance) if pictured else None,
            people=People(job.network.ids, chance.tolist(), tally.cascades) if listed else None,
        )


def _lottery(scorer: Scorer, solution: Solution, cascades: int) -> tuple[Lottery, Tensor]:
    """Each set is simulated in proportion to its chance."""
    job, chances = scorer.job, solution.answer.chances.tolist()
    sets = [chosen.sort().values for chosen in solution.answer.sets]
    levels = torch.zeros_like(scorer.tally(seeds_of(job, solution), cascades).levels)
    seats = torch.zeros_like(levels[0])
    for people, chance in zip(sets, chances, strict=True):
        own = max(BATCHES, int(min(1, 3 * chance) * cascades))
        levels += chance * scorer.tally(people, own).levels
        seats += chance * job.strata.count(people)
    figures = scorer.figures(levels, seats, cascades)
    groups = figures.groups({})
    worst = min(group.fraction for group in groups)
    ids = [ids_of(job, people) for people in sets]
    return Lottery(ids, chances, drawn(job, solution), figures.influence, groups, worst), levels


def _bound(
    scorer: Scorer, solution: Solution, concept: Concept, met: bool, reached: float
) -> Bound:
    with scorer.job.monitor("bound"):
        bound = scorer.cache.get((solution.draft, met), lambda: upper_bound(solution, concept, met))
    name = concept.objective(met)
    if name == "mean_violation":
        least = min(max(0.0, -bound), reached)
        return Bound(name, least, reached - least)
    # The seeds' own figure is an estimate too, and a bound below it would only be noise.
    bound = max(bound, reached)
    return Bound(name, bound, (bound - reached) / max(abs(bound), abs(reached), 1e-300))


def _sampling(solution: Solution, cascades: int, error: float) -> Sampling:
    draft, effort = solution.draft, solution.problem.effort
    sets = sum(draw.sets for draw in draft.sample) + draft.fresh.sets * (effort.samples is None)
    asked = effort.precision if effort.samples is None else None
    reached = draft.verdict.precision
    return Sampling(
        sets, sets, len(draft.sample), asked, reached, draft.stopped_by, cascades, error
    )


def _stopped(solution: Solution) -> list[str]:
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
