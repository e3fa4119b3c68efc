"""Any task's title, and its answer in a few labelled lines."""

from collections.abc import Mapping

from fairim_torch.errors import counted
from fairim_torch.records import (
    BudgetRecord,
    CampaignRecord,
    ComparisonRecord,
    FitRecord,
    FrontierRecord,
    InspectionRecord,
    InterviewsRecord,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report import (
    advice,
    campaign,
    fit,
    rules,
    scenarios,
    sentences,
    spread,
    survey,
    worst_off,
)
from fairim_torch.report.blocks import AnswerBlock
from fairim_torch.report.formats import money, percent
from fairim_torch.report.goals import fairness, goal_name, in_money, shared_goal_name, unmet
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.seed_sets import asked_concept, seed_sets, traded
from fairim_torch.report.vocabulary import GIVEN

_LIMITS = ("k", "max_cost")
# Whom a frontier's other figure is about.
_TRADED = {
    "min_fraction": "the least-reached group",
    "least_share": "the group that fares worst in each campaign",
}


def title(outcome: OutcomeRecord) -> str:
    """The line above the answer."""
    match outcome:
        case ResultRecord():
            return sentences.title(outcome)
        case ComparisonRecord():
            sizes = sorted(result.k for result in outcome.results.values())
            fewest = f"{sizes[0]:,} to " if sizes[0] < sizes[-1] else ""
            seeds = counted(sizes[-1], "seed")
            return f"{counted(len(sizes), 'list')} of {fewest}{seeds}, side by side"
        case FrontierRecord():
            return f"The trade-off between total reach and {_TRADED[traded(outcome)]}"
        case BudgetRecord():
            return f"Reach against {'the cost' if in_money(outcome) else 'the number of seeds'}"
        case InterviewsRecord():
            return survey.title(outcome)
        case FitRecord():
            return fit.TITLE
        case CampaignRecord():
            return campaign.title(outcome)
    return "What was read"


def answer(outcome: OutcomeRecord) -> AnswerBlock:
    """What a reader needs first, ending with the one thing to do next."""
    match outcome:
        case ResultRecord():
            return AnswerBlock({**_result(outcome), "Next": advice.next_step(outcome)})
        case ComparisonRecord():
            return AnswerBlock(_comparison(outcome))
        case FrontierRecord():
            return AnswerBlock(_frontier(outcome))
        case BudgetRecord():
            return AnswerBlock(_budget(outcome))
        case CampaignRecord():
            return AnswerBlock(campaign.answer_lines(outcome))
        case InterviewsRecord():
            return AnswerBlock(survey.answer_lines(outcome))
        case FitRecord():
            return AnswerBlock(fit.answer_lines(outcome))
        case InspectionRecord():
            return AnswerBlock(_inspection(outcome))
    return AnswerBlock({})


def _result(result: ResultRecord) -> dict[str, str]:
    lines = {
        "Seeds" if result.task == "evaluate" else "Ask": sentences.seed_list(result),
        **sentences.means(result),
        "Reach": sentences.reach(result),
        **survey.answer_line(result),
        **worst_off.answer_line(result),
    }
    if result.groups:
        lines["Served least"] = sentences.served_least(result)
    return lines | spread.spread_notes(result, advice=True) | scenarios.across_p(result)


def _comparison(comparison: ComparisonRecord) -> dict[str, str]:
    results = comparison.results
    widest = max(results, key=lambda name: results[name].influence.mean)
    lines = {
        "Widest": f'"{widest}" reaches {sentences.reach_in_brief(results[widest])}'
        f"{_ties(comparison, widest, 'influence')}."
    }
    lines |= worst_off.best_line(results)
    step = advice.next_step(results[widest])
    if results[widest].groups:
        fairest = max(results, key=lambda name: results[name].min_fraction or 0.0)
        against = f', against {percent(results[widest].min_fraction)} with "{widest}"'
        lines["Fairest"] = (
            f'"{fairest}" gives the least-reached group {percent(results[fairest].min_fraction)}'
            f"{_ties(comparison, fairest, 'min_fraction')}{against if fairest != widest else ''}."
        )
        lines |= _fairest_each_time(results, fairest)
        surest = min(results, key=lambda name: (results[name].chance_of_none or 0, name != fairest))
        lines |= spread.missed_line(
            results[surest], results[surest].concept, f'Even with "{surest}"'
        )
        lines |= _who_meets_the_goals(comparison)
        step = _pick(comparison, fairest)
    lines |= scenarios.main_scenario(results[widest]) | survey.answer_line(comparison)
    if own := [name for name, one in results.items() if one.solver.get("name") == GIVEN]:
        lines[f"Your list{'s' * (len(own) > 1)}"] = " ".join(_own(n, results[n]) for n in own)
    return {**lines, **rules.worth_of_a_survey(comparison, widest), "Next": step}


def _own(name: str, result: ResultRecord) -> str:
    worst = f", and {percent(result.min_fraction)} of its least-reached group"
    return f'"{name}" reaches {sentences.reach_in_brief(result)}{worst * bool(result.groups)}.'


def _fairest_each_time(results: Mapping[str, ResultRecord], fairest: str) -> dict[str, str]:
    """The list with the best least share, where it is clearly not the fairest on average."""
    shares = {name: one.least_share for name, one in results.items() if one.least_share}
    best = max(shares, key=lambda name: shares[name].mean, default=fairest)
    if fairest not in shares or shares[best].low <= shares[fairest].high:
        return {}
    return {
        "Each time": f'"{best}" gives {_TRADED["least_share"]} {percent(shares[best].mean)}, '
        f'against {percent(shares[fairest].mean)} with "{fairest}".'
    }


def _pick(outcome: ComparisonRecord | FrontierRecord, name: str) -> str:
    """Where a list's people are found, with the set `name` as the example."""
    if "command" in outcome.config:
        file = next(one.seeds_file for one in seed_sets(outcome) if one.name == name)
        return f"Pick a list. Each has its file, such as {file}."
    return 'Pick a list. to_frame("seeds") has the people of each.'


def _ties(comparison: ComparisonRecord, name: str, measure: str) -> str:
    """Name the sets whose paired difference from `name` may be noise."""
    level = [
        f'"{pair.second if pair.first == name else pair.first}"'
        for pair in comparison.differences
        if name in (pair.first, pair.second)
        and (gap := getattr(pair, measure)) is not None
        and gap.low <= 0 <= gap.high
    ]
    return f" (level with {_joined(level)} within sampling error)" if level else ""


def _who_meets_the_goals(comparison: ComparisonRecord) -> dict[str, str]:
    goal = shared_goal_name([result.groups for result in comparison.results.values()])
    if goal is None:
        return {}
    missed = {name: unmet(one.groups, goal) for name, one in comparison.results.items()}
    meeting = [f'"{name}"' for name in missed if not missed[name]]
    close = [f'"{name}"' for name in missed if all(g.standing == "close" for g in missed[name])]
    nearest = min(missed, key=lambda name: comparison.results[name].mean_violation or 0.0)
    verdict = f'No list meets them all; "{nearest}" comes nearest.'
    if meeting:
        verdict = f"All are met with {_joined(meeting)}."
    elif close:
        verdict = f"All are met, within sampling error, with {_joined(close)}."
    return {f"{goal.capitalize()}s": verdict}


def _joined(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _frontier(frontier: FrontierRecord) -> dict[str, str]:
    widest, fairest, last = frontier.points[0], frontier.points[-1], len(frontier.points)
    whom = _TRADED[measure := traded(frontier)]
    if last == 1:
        none = f"There is none: no list was found that does more for {whom}."
        return {"Trade-off": none, **_result(widest), "Next": advice.last_step(frontier, widest)}
    cost = 1 - fairest.influence.mean / widest.influence.mean
    before, after = (percent(fairness(point, measure).mean) for point in (widest, fairest))
    return {
        "Widest": f"Point 1 reaches {sentences.reach_in_brief(widest)}, and gives {whom} {before}.",
        "Fairest": f"Point {last} lifts that to {after}, and reaches "
        f"{sentences.reach_in_brief(fairest)}, {percent(cost)} fewer.",
        **spread.missed_line(fairest, asked_concept(frontier) or "", f"At point {last}"),
        **scenarios.main_scenario(widest),
        **survey.answer_line(frontier),
        "Next": f"No point beats another on both counts. {_pick(frontier, f'point {last}')}",
    }


def _budget(budget: BudgetRecord) -> dict[str, str]:
    step = advice.last_step(budget, budget.result)
    if all(point.met is None for point in budget.curve):
        step = "Set a floor, with concept=floor, to find the fewest seeds that meet it."
    elif budget.k is None:
        step = "Ask for less, or let more people be asked."
    lines = {"Budget": _budget_verdict(budget), **_result(budget.result), "Next": step}
    if in_money(budget):
        # The verdict has said it.
        lines.pop("Cost", None)
    return lines


def _budget_verdict(budget: BudgetRecord) -> str:
    name = goal_name(budget.result.groups) or "target"
    size = counted(budget.result.k, "seed")
    if in_money(budget):
        size = f"a cost of {money(budget.result.cost)}"
    if all(point.met is None for point in budget.curve):
        return f"No floor was set, so this is the curve up to {size}."
    if budget.k is None:
        return (
            f"The solver met every {name} at none of the budgets tried; the nearest answer has "
            f"{size} and falls short."
        )
    # Demands grow with the budget, so the search holds them at those of the k that was set.
    limits = [
        f"{key}={budget.config[key]}" for key in _LIMITS if budget.config.get(key) is not None
    ]
    fixed = f" of {' and '.join(limits)}" if name == "demand" and limits else ""
    fixed += ", at every p" * bool(budget.result.scenarios)
    least = "least" if in_money(budget) else "fewest"
    return f"{size.capitalize()}: the {least} with which the solver meets every {name}{fixed}."


def _inspection(inspection: InspectionRecord) -> dict[str, str]:
    if not inspection.groups:
        return {"Next": "If this is what you meant, name the groups, with groups=, and solve."}
    smallest = min(inspection.groups, key=lambda group: group.size)
    return {
        "Groups": f"{len(inspection.groups):,}, of which the smallest is "
        f"{GroupNames(inspection.groups).phrase(smallest.name)}, with "
        f"{counted(smallest.size, 'person', 'people')}.",
        "Next": f"If this is what you meant, go on to {advice.asked_as(inspection, 'solve')}.",
    }
