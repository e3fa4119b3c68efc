"""From a solution to the result that a user reads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.estimators.interface import Record, Solution
from fairim_torch.evaluation.breakdown import breakdown
from fairim_torch.evaluation.explain import explain, explaining_sample
from fairim_torch.evaluation.objective import checked_bound, measured, own_columns, to_bound
from fairim_torch.evaluation.scenarios import shares_at
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.evaluation.sketch import sketch
from fairim_torch.evaluation.standing import Standing
from fairim_torch.evaluation.worst_off import worst_off
from fairim_torch.numerics import ROUNDING
from fairim_torch.pipeline.job import Job, tidy
from fairim_torch.pipeline.stand_ins import sites_of, stand_ins
from fairim_torch.pipeline.widest import widest
from fairim_torch.results import Bound, Lottery, Objective, People, Result, Sampling, Scenario
from fairim_torch.solvers.breaches import breaches
from fairim_torch.tasks.subject import Subject, drawn, seeds_of

# Past this many people, everyone's chance is kept only on request.
MOST_PEOPLE_LISTED = 20_000
STOPPED = {
    "memory": "The memory budget limited the sample, so the seeds are confirmed to {reached:.1%} "
    "and not {asked:.1%}. A larger device.memory would help.",
    "effort": "Sampling stopped at its limit on effort, so the seeds are confirmed to "
    "{reached:.1%} and not {asked:.1%}. A smaller precision, or samples=N, draws more.",
    "paths": "The least chances are too small for the samples to show, so the seeds were chosen "
    "by the chances along shortest paths, and how far they are from the best is unknown.",
}
NO_BOUND = "This list {}, so the bound does not apply to it: {}."
DEMANDS_SHORT_OF_MEMORY = (
    "The memory budget limited the samples behind the demands, so they may be too low. "
    "A larger device.memory would help."
)
DEMANDS_OF_A_FUNCTION = (
    "Your model cannot be kept to one group's ties. So a group's demand is what its own fair share "
    "of seeds reaches of it over the whole network, which is no less than the paper's demand."
)


def result_of(
    scorer: Scorer,
    subject: Subject,
    cascades: int | None = None,
    *,
    rivals: Sequence[Tensor] = (),
    with_demands: bool = False,
    with_worst_off: bool = False,
    pictured: bool = True,
) -> Result:
    """Score the subject on the scorer's cascades, by default as many as its precision takes.

    `rivals` are sets that may reach further. Demands and the worst-off person are reported where
    the concept uses them, or where they are asked for here.
    """
    job, answer, record = scorer.job, subject.answer, subject.solution.sample.record
    # A given list keeps its order.
    people = answer.sets[drawn(job, answer)] if subject.given else seeds_of(job, answer)
    people = job.earlier.whole(people)
    cascades = scorer.use(cascades or scorer.settle(people))
    with_worst_off |= subject.concept.weighs == "person"
    with job.monitor("evaluate"):
        tally = scorer.tally(people, cascades)
        standing = subject.standing(scorer, people, tally, with_demands or job.settings.demands)
        # A lottery's objective is that of its distribution, and its other figures the one draw's.
        expected = standing
        if len(answer.sets) > 1:
            expected = replace(standing, tally=scorer.expected(answer, cascades))
        stages = [measured(expected)]
        if answer.before_swaps is not None:
            stages.append(measured(standing, scorer.beside(answer.before_swaps, people, cascades)))
        faults = breaches(job.network, job.groups, subject.solution.problem.constraint, people)
        bound, doubts = (None, []) if faults else _bound(subject.main, expected)
        shares = own_columns(expected.tally.mean / job.strata.sizes, standing.objective)
        warnings = [
            *(NO_BOUND.format(*each) for each in faults.items()),
            *doubts,
            *subject.concept.caveats(shares),
            *_stopped(job, record),
        ]
        warnings += [DEMANDS_SHORT_OF_MEMORY] * bool(
            standing.shares and standing.shares.short_of_memory
        )
        warnings += [DEMANDS_OF_A_FUNCTION] * bool(standing.shares and job.settings.model.function)
        scenarios = _scenarios(scorer, subject, not faults, with_worst_off, warnings)
        sample = explaining_sample(scorer, subject.main)
        sites = scorer.cache.get("sites", lambda: sites_of(job.network, job.settings.site))
        others = stand_ins(subject.solution, people, job.earlier.invited(people), sites)
        watched = {"people_watched": record.watched} if record.watched else {}
        return Result(
            task=job.settings.task,
            network={},
            warnings=list(dict.fromkeys([*warnings, *answer.warnings])),
            concept=subject.name,
            **_the_list(job, subject.solution, people),
            **_its_figures(standing),
            **_everyone(job, standing, pictured),
            price_of_fairness=_price(standing, subject.main, rivals),
            objective=Objective(standing.objective.name, *stages),
            bound=bound,
            sampling=_sampling(standing, record),
            seed_details=explain(job, sample, people, others),
            lottery=_lottery(subject, expected),
            solver={
                "name": subject.solver,
                **answer.facts,
                **(watched if answer.facts.get("optimal") else {}),
            },
            p=job.p,
            worst_off=worst_off(scorer, people, cascades) if with_worst_off else None,
            scenarios=scenarios,
            breakdown=breakdown(job, people, cascades),
        )


def _the_list(job: Job, solution: Solution, people: Tensor) -> dict[str, Any]:
    limit, earlier = solution.problem.constraint, job.earlier
    money = None if limit.costs is None else tidy(limit.max_cost - limit.cost(earlier.attended))
    return {
        "k": len(earlier.invited(people)),
        "seeds": job.ids_of(people),
        "seed_positions": data.own_positions(job.network, earlier.invited(people)),
        "cost": job.cost(people),
        "max_cost": money,
        "attended": [job.own_id(each) for each in earlier.attended.tolist()],
        "absent": [job.own_id(each) for each in earlier.absent.tolist()],
        "earlier_names": _names(job, [*earlier.attended.tolist(), *earlier.absent.tolist()]),
    }


def _names(job: Job, people: Sequence[int]) -> list[str]:
    if not (named := job.settings.names):
        return []
    columns = [
        job.network.node_columns[data.node_column_name(job.network, name)]
        for name in (named if isinstance(named, list | tuple) else [named])
    ]
    return [
        " ".join(each.labels[each.codes[person]] for each in columns if each.codes[person] >= 0)
        for person in people
    ]


def _its_figures(standing: Standing) -> dict[str, Any]:
    figures, groups, met = standing.figures, standing.groups(), standing.fulfilment
    violations = [group.violation for group in groups if group.violation is not None]
    return {
        "influence": figures.influence,
        "groups": groups,
        "min_fraction": figures.min_fraction,
        "mean_violation": sum(violations) / len(violations) if violations else None,
        "demands_met": standing.of_demands.on_average if standing.of_demands else None,
        "targets_met": None if met is None or met.estimated else met.on_average,
        **figures.one_campaign.of_everyone(),
        "mutual_fairness": figures.one_campaign.mutual_fairness(),
        "histogram": figures.one_campaign.histogram(),
    }


def _everyone(job: Job, standing: Standing, pictured: bool) -> dict[str, Any]:
    tally, listed, seeds = standing.tally, job.settings.people, standing.people.numpy()
    chance = (tally.by_person.double() / tally.cascades).numpy()
    ids = job.network.ids if job.network.own_ids is None else job.network.own_ids
    if listed is None:
        listed = pictured and len(chance) <= MOST_PEOPLE_LISTED
    return {
        "sketch": sketch(job.network, job.groups, seeds, chance) if pictured else None,
        "people": People(list(ids), chance.tolist(), tally.cascades) if listed else None,
    }


def _bound(solution: Solution, standing: Standing) -> tuple[Bound | None, list[str]]:
    """The solution's bound, as it speaks of a list with that standing; and any warning."""
    objective = to_bound(standing, standing.tally.mean)
    return checked_bound(objective.name, solution.sample.bound(objective), measured(standing))


def _price(standing: Standing, solution: Solution, rivals: Sequence[Tensor]) -> float | None:
    """The widest reach found, over the list's own."""
    scorer, own = standing.scorer, standing.figures.influence.mean
    with scorer.job.monitor("solve"):
        others = [scorer.cache.get(("widest", solution), lambda: widest(solution)), *rivals]
    batch_means = (scorer.beside(each, standing.people, standing.tally.cascades) for each in others)
    best = max(float(each[:, -1].mean()) for each in batch_means)
    if own <= 0 < best:
        return None
    return best / own if best > own * (1 + ROUNDING) else 1.0


def _lottery(subject: Subject, expected: Standing) -> Lottery | None:
    scorer, job, answer = expected.scorer, expected.scorer.job, subject.answer
    if subject.given or expected.objective.lottery(subject.main.instance.values) is None:
        return None
    seats = answer.chances @ torch.stack([scorer.seats(people) for people in answer.sets])
    figures = scorer.figures(expected.tally, seats)
    return Lottery(
        [job.ids_of(people.sort().values) for people in answer.sets],
        answer.chances.tolist(),
        drawn(job, answer),
        figures.influence,
        figures.groups({}),
        figures.min_fraction or 0.0,
    )


def _scenarios(
    scorer: Scorer, subject: Subject, allowed: bool, with_worst_off: bool, warnings: list[str]
) -> list[Scenario]:
    """The list at each value of p. Warnings of withheld bounds are added to `warnings`."""
    job, alone = scorer.job, subject.solution.problem.scenarios
    if not alone:
        return []
    answers, found = [each.answer for each in alone], []
    with job.monitor("evaluate", "Simulating the lists at every p"):
        standings = subject.standings(scorer, subject.answer)
        shares = [
            shares_at(each, own, answers) for each, own in zip(standings, answers, strict=True)
        ]
    by_list = list(zip(*shares, strict=True))
    for place, (standing, solution) in enumerate(zip(standings, alone, strict=True)):
        own, figures, required = standing.scorer, standing.figures, standing.requirement
        bound, doubts = _bound(solution, standing) if allowed else (None, [])
        warnings += doubts
        scenario = Scenario(
            own.job.p or 0.0,
            figures.influence,
            figures.min_fraction,
            by_list[0][place],
            standing.fulfilment.met if standing.fulfilment else None,
            float(required.mean_violation(standing.tally.mean)) if required else None,
            bound,
            job.ids_of(seeds_of(job, solution.answer)),
            list(by_list[1 + place]),
            worst_off(own, standing.people, standing.tally.cascades) if with_worst_off else None,
            **figures.one_campaign.of_everyone(),
        )
        found.append(scenario)
    return found


def _sampling(standing: Standing, record: Record) -> Sampling:
    scorer, tally = standing.scorer, standing.tally
    asked = scorer.job.effort.precision if scorer.job.effort.samples is None else None
    search = record.sets, record.sets, record.rounds, asked, record.precision, record.stopped_by
    return Sampling(*search, tally.cascades, float(scorer.simulator.errors(tally).amax()))


def _stopped(job: Job, record: Record) -> list[str]:
    warning = STOPPED.get(record.stopped_by)
    return [warning.format(reached=record.precision, asked=job.effort.precision)] if warning else []
