"""Any task's title, and its answer in a few plain sentences."""

from fairim_torch.errors import counted
from fairim_torch.records import (
    BudgetRecord,
    ComparisonRecord,
    FrontierRecord,
    InspectionRecord,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report import sentences
from fairim_torch.report.formats import amount, percent
from fairim_torch.report.goals import goal_name, goals, shared_goal_name, unmet
from fairim_torch.report.sentences import capitalised


def title(outcome: OutcomeRecord) -> str:
    match outcome:
        case ResultRecord():
            return sentences.title(outcome)
        case ComparisonRecord():
            sizes = sorted(result.k for result in outcome.results.values())
            fewest = f"{sizes[0]:,} to " if sizes[0] < sizes[-1] else ""
            seeds = counted(sizes[-1], "seed")
            return f"{counted(len(sizes), 'list')} of {fewest}{seeds}, side by side"
        case FrontierRecord():
            return "The trade-off between total reach and the least-reached group"
        case BudgetRecord():
            return "Reach against the number of seeds"
    return "What was read"


def answer(outcome: OutcomeRecord) -> list[str]:
    match outcome:
        case ResultRecord():
            return [sentences.reach(outcome), sentences.fairness(outcome), _quality(outcome)]
        case ComparisonRecord():
            return [*_comparison(outcome), *_own_list(outcome)]
        case FrontierRecord():
            return _frontier(outcome)
        case BudgetRecord():
            result = outcome.result
            return [budget_verdict(outcome), sentences.reach(result), sentences.fairness(result)]
        case InspectionRecord():
            return _inspection(outcome)
    return []


def _quality(result: ResultRecord) -> str:
    proof, cost = sentences.certificate(result), sentences.price(result)
    if result.concept == "total" and proof:
        cost = None
    if proof and cost:
        return f"{capitalised(cost)}; {proof}."
    if clause := proof or cost:
        return f"{capitalised(clause)}."
    return f"The figures come from {counted(result.sampling.cascades, 'fresh simulation')}."


def _comparison(comparison: ComparisonRecord) -> list[str]:
    results = comparison.results
    widest = max(results, key=lambda name: results[name].influence.mean)
    narrowest = min(results, key=lambda name: results[name].influence.mean)
    first = (
        f'The "{widest}" seeds reach the most people, about '
        f"{amount(results[widest].influence.mean)} of {comparison.network['nodes']:,}"
        f"{_ties(comparison, widest, 'influence')}."
    )
    if not results[widest].groups:
        fewest = amount(results[narrowest].influence.mean)
        second = f'The "{narrowest}" seeds reach the fewest, about {fewest}.'
        return [first, second, sentences.fairness(results[widest])]
    fairest = max(results, key=lambda name: results[name].min_fraction or 0.0)
    second = (
        f'The "{fairest}" seeds do most for the least-reached group, '
        f"{percent(results[fairest].min_fraction)}{_ties(comparison, fairest, 'min_fraction')}"
    )
    if fairest != widest:
        second += f', against {percent(results[widest].min_fraction)} with "{widest}"'
    return [first, f"{second}.", _who_meets_the_goals(comparison)]


def _own_list(comparison: ComparisonRecord) -> list[str]:
    own = comparison.results.get("given")
    if own is None:
        return []
    worst = f", and {percent(own.min_fraction)} of its least-reached group" if own.groups else ""
    return [f'Your own list, "given", reaches about {amount(own.influence.mean)} people{worst}.']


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


def _who_meets_the_goals(comparison: ComparisonRecord) -> str:
    goal = shared_goal_name([result.groups for result in comparison.results.values()])
    held = {
        name: one for name, one in comparison.results.items() if goal and goals(one.groups, goal)
    }
    if not held:
        return "Every set was scored on the same fresh simulations."
    if meeting := [f'"{name}"' for name, one in held.items() if not unmet(one.groups, goal)]:
        return f"Every group gets its {goal} with {_joined(meeting)}."
    close = [
        f'"{name}"'
        for name, one in held.items()
        if all(missed.standing == "close" for missed in unmet(one.groups, goal))
    ]
    if close:
        return f"Every group gets its {goal}, within sampling error, with {_joined(close)}."
    nearest = min(held, key=lambda name: held[name].mean_violation or 0.0)
    return f'None of the sets gives every group its {goal}; "{nearest}" comes nearest.'


def _joined(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _frontier(frontier: FrontierRecord) -> list[str]:
    widest, fairest = frontier.points[0], frontier.points[-1]
    first = (
        f"Point 1 reaches the most people, about {amount(widest.influence.mean)} of "
        f"{frontier.network['nodes']:,}, and gives the least-reached group "
        f"{percent(widest.min_fraction)}."
    )
    if len(frontier.points) == 1:
        return [
            first,
            "No seed set was found that does more for the least-reached group.",
            "So there is no trade-off to make here.",
        ]
    cost = 1 - fairest.influence.mean / widest.influence.mean
    return [
        first,
        f"Point {len(frontier.points)} lifts the least-reached group to "
        f"{percent(fairest.min_fraction)} and reaches about {amount(fairest.influence.mean)} "
        f"people, {percent(cost)} fewer.",
        "No point beats another on both counts, so the choice among them is yours.",
    ]


def budget_verdict(budget: BudgetRecord) -> str:
    name = goal_name(budget.result.groups) or "target"
    if all(point.met is None for point in budget.curve):
        return f"No floor was set, so this is the curve up to {counted(budget.result.k, 'seed')}."
    if budget.k is None:
        return (
            f"The solver met every {name} at none of the budgets tried; the nearest answer has "
            f"{counted(budget.result.k, 'seed')} and falls short."
        )
    # Demands grow with the budget, so the search holds them at those of the k that was set.
    fixed = f" of k={budget.config['k']}" if name == "demand" and "k" in budget.config else ""
    nearly = ", within sampling error" if unmet(budget.result.groups) else ""
    return (
        f"The smallest budget at which the solver meets every {name}{fixed} is "
        f"{counted(budget.k, 'seed')}{nearly}."
    )


def _inspection(inspection: InspectionRecord) -> list[str]:
    network = inspection.network
    kind = "directed" if network["directed"] else "undirected"
    first = (
        f"The network is {kind}, with {counted(network['nodes'], 'person', 'people')} and "
        f"{counted(network['arcs'], 'arc')}."
    )
    second = "No groups were named."
    if inspection.groups:
        smallest = min(inspection.groups, key=lambda group: group.size)
        second = (
            f"It has {counted(len(inspection.groups), 'group')}, of which the smallest is "
            f"{smallest.name}, with {counted(smallest.size, 'person', 'people')}."
        )
    return [first, second, "Nothing was solved."]
