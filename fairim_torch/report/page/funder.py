"""One printable page for someone outside the programme. It identifies nobody.

Nothing on it comes from the seeds' ids, the warnings, the files' names or the command. Small
groups are left out, and every count of a group's people is rounded, as is their total, so that
subtraction does not bring a small count back.
"""

import math
from collections.abc import Sequence

from fairim_torch.errors import counted
from fairim_torch.records import GroupResult, ResultRecord, Spread
from fairim_torch.report.assumptions import limits_in_words, model_in_words
from fairim_torch.report.blocks import Table
from fairim_torch.report.formats import frequency, money, percent
from fairim_torch.report.goals import StatedGoal, goal_name, goal_of, unmet
from fairim_torch.report.page.markup import document, paragraph, table
from fairim_torch.report.spread import missed_cell, two_humps
from fairim_torch.report.tables import by_group, table_of
from fairim_torch.report.vocabulary import GIVEN, RULES, SEARCHING_SOLVERS, concept_words

# A smaller group is not shown, and sizes are rounded to this: a common rule for health statistics.
SMALLEST_GROUP = 10
# The ends of a range are rounded outward to this many people.
_RANGE_STEP = 5
# More rows than these would not fit on the page.
_MOST_ROWS = 16
_PROMISES = {"demand": "fair share", "target": "minimum"}


def funder_page(result: ResultRecord) -> str:
    """What was chosen and why, what each group may expect, and what was assumed, as HTML."""
    generated = "This plan is for a generated network, and not for real people."
    unseen = "cannot allow for ties that the survey missed"
    if result.survey:
        unseen = "fill in the ties of those who were not interviewed from the pattern of the others"
    parts = {
        "What was chosen, and why": [paragraph(" ".join(_choice(result)))],
        "What to expect": [paragraph(" ".join(_expectation(result))), *_groups(result)],
        "What was assumed": [
            paragraph(model_in_words(result)),
            paragraph(
                "The figures come from simulating the campaign many times under these assumptions. "
                f"They are a forecast, and {unseen}."
            ),
        ],
    }
    opening = paragraph(generated, "warning") if result.network.get("generated") else ""
    more = "more " * bool(result.attended)
    title = f"A plan to invite {counted(result.k, f'{more}person', f'{more}people')}"
    return document(title, opening, parts.items(), "funder")


def _choice(result: ResultRecord) -> list[str]:
    solver = result.solver.get("name", SEARCHING_SOLVERS[0])
    sentences = [
        f"In a community of {_about(result.network['nodes'])} people, those who are invited are "
        "asked to pass a message on to people they know."
    ]
    if solver in SEARCHING_SOLVERS:
        sentences.append(f"They were chosen {concept_words(result.concept).purpose}.")
    elif solver == GIVEN:
        sentences.append("The programme chose them itself.")
    else:
        sentences.append(f"They were {RULES.get(solver, 'chosen by another method')}.")
    sentences += limits_in_words(result)
    ratio = result.price_of_fairness
    if result.groups and ratio and ratio >= 1.005:
        lost = percent(1 - 1 / ratio, 1)
        sentences.append(f"They reach {lost} fewer people than the widest-reaching list found.")
    if result.cost is not None:
        sentences.append(f"Inviting them costs {money(result.cost)}.")
    if result.attended:
        sentences.append("The figures include those who came in earlier rounds.")
    return sentences


def _expectation(result: ResultRecord) -> list[str]:
    sentences = []
    if spread := result.one_campaign:
        sentences.append(f"Nine campaigns in ten would reach {_range(spread)} people.")
    mean = f"{result.influence.mean:,.0f}"
    sentences.append(f"On average about {mean} are reached, counting those who take part.")
    if humps := two_humps(result.histogram):
        sentences.append(f"The message stays small in {frequency(humps.share)} of campaigns.")
    if len(result.scenarios) > 1:
        low, high = (result.scenarios[end].influence.mean for end in (0, -1))
        sentences.append(
            f"If it spreads less or more easily, the average runs from {low:,.0f} to {high:,.0f}."
        )
    if name := goal_name(result.groups):
        short = any(goal.standing == "short" for goal in unmet(result.groups))
        some = name == "target" and not all(group.target for group in result.groups)
        sentences += ["Some groups have a minimum."] * some
        who = f"{'Not every' if short else 'Every'} {'such ' * some}group"
        doubt = not short and any(each.met is False for each in result.scenarios)
        but = ", though not at every rate of spread" * doubt
        sentences.append(f"{who} can expect its {_PROMISES[name]}{but}.")
    return sentences


def _groups(result: ResultRecord) -> list[str]:
    large = [group for group in result.groups if group.size >= SMALLEST_GROUP]
    least = {group.name for group in sorted(large, key=lambda one: one.fraction)[:_MOST_ROWS]}
    shown = [group for group in large if group.name in least]
    notes = ["So that nobody can be identified, numbers of people are rounded."]
    if len(large) < len(result.groups):
        notes.append(f"Groups of fewer than {SMALLEST_GROUP} were planned for, but are not shown.")
    if len(shown) < len(large):
        notes.append(f"Of the larger groups, the {_MOST_ROWS} least reached are shown.")
    if goal_name(result.groups) == "demand":
        notes.append("A fair share is what a group could reach alone with its part of the budget.")
    return [table(_table(shown)) if shown else "", paragraph(" ".join(notes), "detail")]


def _table(groups: Sequence[GroupResult]) -> Table:
    name = goal_name(groups)
    promise = f"Gets its {_PROMISES.get(name or '')}"
    goals = [goal_of(group, name) for group in groups]
    columns = {
        "Group": [group.name for group in groups],
        "People": [_about(group.size) for group in groups],
        "Reached in 9 of 10 campaigns": [_range(group.one_campaign) for group in groups],
        "Average share": [frequency(group.fraction) for group in groups],
        "Chance of nobody": list(map(missed_cell, groups)),
        promise: [_met(goal) if goal else "" for goal in goals],
    }
    return by_group(table_of(columns, own_line="Group"), groups)


def _met(goal: StatedGoal) -> str:
    if goal.standing != "short":
        return "yes"
    return f"{frequency(1 - goal.group.influence.mean / goal.people)} short"


def _about(people: int) -> str:
    if people < SMALLEST_GROUP:
        return f"fewer than {SMALLEST_GROUP}"
    return f"about {round(people / SMALLEST_GROUP) * SMALLEST_GROUP:,}"


def _range(spread: Spread | None) -> str:
    if spread is None:
        return ""
    low = math.floor(spread.low / _RANGE_STEP) * _RANGE_STEP
    high = max(math.ceil(spread.high / _RANGE_STEP) * _RANGE_STEP, low + _RANGE_STEP)
    return f"{low:,} to {high:,}" if low else f"up to {high:,}"
