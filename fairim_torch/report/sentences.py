"""One seed set's figures in plain words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fairim_torch.errors import counted, listed
from fairim_torch.records import Estimate, GroupResult, ResultRecord
from fairim_torch.report import survey
from fairim_torch.report.assumptions import LIMIT_KEYS, model_of
from fairim_torch.report.formats import (
    MISSING,
    amount,
    amount_with_margin,
    chance,
    decimals_for,
    margin,
    money,
    percent,
    percent_range,
    percent_with_margin,
    round_up,
    share_decimals,
)
from fairim_torch.report.goals import (
    StatedGoal,
    goal_name,
    goals,
    least_reached,
    proved_out_of_reach,
    unmet,
)
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.person_names import person_labels
from fairim_torch.report.spread import one_campaign
from fairim_torch.report.vocabulary import (
    CERTIFIED_MODELS,
    CONCEPTS,
    GIVEN,
    RULES,
    SEARCHING_SOLVERS,
    ObjectiveWords,
    concept_words,
    objective_words,
)

# More would push the table off the screen; the files hold them all.
SEEDS_SHOWN = 100
_STOPS = {
    "samples": "as set by samples",
    "effort": "stopped at the limit on effort",
    "memory": "stopped by the memory budget",
    "paths": "so shortest paths were used instead",
}


def title(result: ResultRecord) -> str:
    """How many seeds there are, and what they were chosen for."""
    seeds = counted(result.k, "more seed" if result.attended else "seed")
    if result.task == "evaluate":
        return f"Your {counted(result.k, 'seed')}, evaluated"
    solver = result.solver.get("name", SEARCHING_SOLVERS[0])
    name = result.concept if solver in SEARCHING_SOLVERS else solver
    return f"{seeds} {aim(result)}{f' ({name})' * (solver not in RULES)}"


def aim(result: ResultRecord) -> str:
    """Where a list comes from, as in "chosen for reach alone"."""
    solver = result.solver.get("name", SEARCHING_SOLVERS[0])
    if solver not in SEARCHING_SOLVERS:
        return "your own list" if solver == GIVEN else RULES.get(solver, "chosen by your solver")
    if tail := _tail(result):
        return f"chosen for {'the group that fares worst' if result.groups else 'reach'}{tail}"
    return concept_words(result.concept).aim


def _tail(result: ResultRecord) -> str:
    """The campaigns that the concept looks at, where it looks only at the worst."""
    asked = result.config.get("concept")
    if isinstance(asked, Mapping) and asked.get("name") == result.concept and asked.get("tail"):
        return f" in the worst {100 * asked['tail']:g}% of campaigns"
    return ""


def _measured(result: ResultRecord, name: str) -> ObjectiveWords:
    """The words for an objective, as this result has it."""
    words = objective_words(name)
    words = words if result.groups else words.without_groups or words
    tail = _tail(result)
    return replace(words, meaning=words.meaning + tail, beyond=words.beyond + tail)


def set_meanings(results: Mapping[str, ResultRecord]) -> str:
    """What the names in a comparison stand for."""
    return " ".join(f'"{name}": {aim(result)}.' for name, result in results.items())


def seed_list(result: ResultRecord) -> str:
    """The seeds, by name where the result has names."""
    labels = person_labels(result)
    return listed((labels[str(seed)] for seed in result.seeds), SEEDS_SHOWN) or "Nobody."


def means(result: ResultRecord) -> dict[str, str]:
    """The answer's lines on money and on earlier rounds."""
    lines = {}
    if result.cost is not None:
        allowed = result.max_cost is not None and result.task != "budget"
        lines["Cost"] = f"{money(result.cost)}{f' of {money(result.max_cost)}' * allowed}."
    if result.attended or result.absent:
        lines["So far"] = (
            f"{len(result.attended):,} came, and {len(result.absent):,} will not. "
            "The figures are for the whole campaign."
        )
    return lines


def reach(result: ResultRecord) -> str:
    """How many people one campaign may reach, and the mean."""
    people, reached = result.network["nodes"], result.influence.mean
    everyone, share = counted(people, "person", "people"), percent(reached / people)
    if span := one_campaign(result):
        return f"{span} of {everyone} in 9 of 10 campaigns; {amount(reached)} ({share}) on average."
    return f"About {amount(reached)} of {everyone} ({share})."


def reach_in_brief(result: ResultRecord) -> str:
    """The same as a phrase, for an answer that names several lists."""
    mean, people = amount(result.influence.mean), f"{result.network['nodes']:,} people"
    span = one_campaign(result)
    return f"{span} of {people} ({mean} on average)" if span else f"about {mean} of {people}"


def served_least(result: ResultRecord) -> str:
    """The least-reached group, and whether any falls short of what it is held to."""
    groups, names = result.groups, GroupNames(result.groups)
    worst = least_reached(groups)
    least = f"{names.phrase(worst.name)}, with {percent(worst.fraction)} reached"
    if (spread := worst.one_campaign) and not result.lottery:
        span = percent_range(spread.low / worst.size, spread.high / worst.size)
        least += f" on average, and {span} in one campaign"
    if alike := len(groups) > 1 and all(group.fraction == worst.fraction for group in groups):
        least = f"All groups are reached alike, at {percent(worst.fraction)}"
    if result.lottery:
        return (
            f"{least} in this draw. Before it, every group could expect "
            f"{percent(result.lottery.min_fraction)} or more."
        )
    name = goal_name(groups)
    if name is None:
        return f"{least}."
    return f"{least}. {_goals_verdict(groups, name, None if alike else worst)}."


def _goals_verdict(groups: Sequence[GroupResult], name: str, named: GroupResult | None) -> str:
    """`named` is the group that the sentence before spoke of."""
    missed = unmet(groups, name)
    short = [goal for goal in missed if goal.standing == "short"]
    if not short:
        which = "Every group" if len(goals(groups, name)) == len(groups) else "Every named group"
        return f"{which} gets its {name}{', within sampling error' if missed else ''}"
    who = "It" if short[0].group is named else GroupNames(groups).phrase(short[0].group.name)
    others = f", the furthest of {len(short):,} groups that do" if len(short) > 1 else ""
    return f"{who} falls {shortfall(short[0])} short of its {name}{others}"


def shortfall(goal: StatedGoal) -> str:
    """How far the group is from its goal, as a percentage that never reads as zero."""
    share = 1 - goal.group.influence.mean / goal.people if goal.people else 0.0
    return percent(share) if share >= 1e-4 else "under 0.01%"


def goal_definition(name: str, result: ResultRecord) -> str:
    """What a "target" or a "demand" is."""
    if name == "target":
        return "A target is the number of a group's people that the floor asks to reach."
    means = "seeds" if result.max_cost is None else "money"
    return f"A demand is what a group could reach by itself with its fair share of the {means}."


def goal_meaning(result: ResultRecord) -> str | None:
    """What the table's last columns mean."""
    name = goal_name(result.groups)
    if name is None:
        return None
    close = any(goal.standing == "close" for goal in unmet(result.groups))
    return goal_definition(name, result) + (
        ' "close" is short, but within sampling error.' if close else ""
    )


def price(result: ResultRecord) -> str | None:
    """What the seeds give up against the widest-reaching ones found."""
    ratio = result.price_of_fairness
    if ratio is None or not math.isfinite(ratio):
        return None
    if ratio <= 1 and not (concept_words(result.concept).has_price and result.groups):
        return None
    more = percent(ratio - 1, 1) if ratio >= 1.0005 else "hardly any" if ratio > 1 else "no"
    # A user's own list did not give up reach for the sake of fairness.
    if result.scenarios:
        return f"At p={result.p:g}, seeds for reach at that p alone reach {more} more people."
    if result.task == "evaluate":
        return f"The widest-reaching seeds found reach {more} more people."
    return f"Price of fairness {amount(ratio, 3)}: seeds for reach alone reach {more} more."


def open_question(result: ResultRecord) -> str | None:
    """That goals are missed, though the bound does not prove them out of reach."""
    bound = result.bound
    if bound is None or bound.objective != "mean_violation" or proved_out_of_reach(result):
        return None
    name = goal_name(result.groups) or "demand"
    return f"It is not known whether some other {_rivals(result)} meets every {name}."


def _rivals(result: ResultRecord) -> str:
    limited = concept_words(result.concept).limits_seeds or any(
        result.config.get(key) is not None
        for key in ("include", "exclude", "candidates", "attended", "absent", *LIMIT_KEYS)
    )
    rivals = f"{'allowed ' if limited else ''}set of {counted(result.k, 'seed')}"
    if result.max_cost is not None:
        most = None if result.config.get("max_cost") is None else result.config.get("k")
        size = "seeds" if most is None else f"at most {counted(most, 'seed')}"
        size += f" within a cost of {money(result.max_cost)}"
        rivals = f"{'allowed ' if limited else ''}set of {size}"
    return f"lottery over {rivals.replace('set', 'sets', 1)}" if result.lottery else rivals


def certificate(result: ResultRecord) -> str | None:
    """What the bound proves, or why there can be none."""
    bound = result.bound
    if bound is None:
        return _no_certificate(result)
    if not math.isfinite(bound.value):
        return None
    name = goal_name(result.groups) or "demand"
    rivals = _rivals(result) + (f", at p={result.p:g}," if result.scenarios else "")
    words = _measured(result, bound.objective)
    if bound.objective == "mean_violation":
        if not proved_out_of_reach(result):
            return None
        places = share_decimals([bound.value])
        least = words.beyond.format(percent(-round_up(-bound.value, places + 2), places))
        proved = f"With 95% confidence, no {rivals} can meet every {name}: {least}."
        return f"{proved} {survey.condition(result)}".strip()
    if words.unit == "chance" and bound.value == 0:
        return f"No {rivals} gives everyone some chance."
    claim = words.beyond.format(_rounded_up(bound.value, words.unit))
    if words.unit == "people" and result.groups and concept_words(result.concept).requires_goals:
        claim = f"that meets every {name} {claim}"
    proved = f"With 95% confidence, no {rivals} {claim}"
    # Seeds that miss a demand may reach more than any that meet them all.
    beyond = bound.objective == "influence" and result.influence.mean > bound.value
    if bound.gap is None or math.isnan(bound.gap):
        proved += ". How near this one comes to that is unknown"
    elif math.isfinite(bound.gap) and not (beyond and unmet(result.groups)):
        proved += f", and this one is within {percent(round_up(max(bound.gap, 0), 3), 1)} of that"
    caveats = _measured(result, result.objective.name).caveat, survey.condition(result)
    return " ".join(filter(None, [f"{proved}.", *caveats]))


def _no_certificate(result: ResultRecord) -> str | None:
    if (model := model_of(result)["name"]) not in CERTIFIED_MODELS:
        cause = f'under the model "{model}"'
    elif result.concept not in CONCEPTS:
        cause = f'for the concept "{result.concept}"'
    else:
        return None
    return f"There is no certificate {cause}: nothing proves how near the best these seeds are."


def _rounded_up(value: float, unit: str) -> str:
    if unit == "score":
        return _score(value)
    if unit == "people":
        places = decimals_for(value)
        return amount(round_up(value, places), places)
    places = 1 if unit == "chance" else share_decimals([value]) + 1
    return percent(round_up(value, places + 2), places)


def objective(result: ResultRecord) -> str:
    """The concept's own objective, before and after the local search."""
    name, value = result.objective.name, result.objective.value
    before = result.objective.before_swaps
    start = f"Objective ({_measured(result, name).meaning}):"
    if before is None:
        return f"{start} {_objective_value(name, value)}."
    return (
        f"{start} {_objective_value(name, before)} before the local search, "
        f"{_objective_value(name, value)} after."
    )


def _objective_value(name: str, value: Estimate) -> str:
    if not math.isfinite(value.mean):
        return MISSING
    unit = objective_words(name).unit
    if unit == "people":
        return amount_with_margin(value)
    if unit == "share":
        return percent_with_margin(value, 3 if 0 < value.mean < 0.001 else 2)
    if unit == "chance":
        return f"{chance(value.mean)} ±{chance(margin(value))}"
    return f"{_score(value.mean)} ±{_score(margin(value), 2)}"


def _score(value: float, digits: int = 5) -> str:
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def solver(result: ResultRecord) -> str | None:
    """The solver and whatever it adds, where there is more to say than the default's name."""
    name = result.solver.get("name")
    extras = [
        f"{key.replace('_', ' ')}: {_solver_fact(value)}"
        for key, value in result.solver.items()
        if key != "name" and isinstance(value, str | int | float)
    ]
    if name is None or (name == "frank_wolfe" and not extras):
        return None
    return f"Solver: {name} ({', '.join(extras)})." if extras else f"Solver: {name}."


def _solver_fact(value: str | float) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _score(value, 4) if isinstance(value, float) else str(value)


def sampling(result: ResultRecord) -> str:
    """How many samples chose the seeds, and how many simulations scored them."""
    drawn = result.sampling
    fresh = (
        f"Figures come from {counted(drawn.cascades, 'fresh simulation')}, "
        f"precise to {percent(drawn.evaluation_precision)} or better; ± marks a 95% interval."
    )
    if not drawn.rows:
        return fresh
    notes = []
    if drawn.precision_reached is not None:
        notes.append(f"precision {percent(drawn.precision_reached)}")
    if drawn.precision_asked is not None and drawn.stopped_by != "samples":
        notes.append(f"{percent(drawn.precision_asked)} asked")
    if drawn.stopped_by in _STOPS:
        notes.append(_STOPS[drawn.stopped_by])
    remark = f" ({', '.join(notes)})" if notes else ""
    return f"The search used {counted(drawn.rows, 'sample')}{remark}. {fresh}"
