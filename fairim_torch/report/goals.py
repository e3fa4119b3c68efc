"""What each group was meant to get, and whether the fresh simulations show that it does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fairim_torch.records import BudgetRecord, Estimate, GroupResult, ResultRecord
from fairim_torch.report.formats import as_share

Standing = Literal["met", "close", "short"]


@dataclass(frozen=True)
class StatedGoal:
    """A group's demand or target in people. "close" is a shortfall within sampling error."""

    group: GroupResult
    people: float
    standing: Standing


def goal_name(groups: Sequence[GroupResult]) -> str | None:
    """The word for what the groups are held to; a floor's targets come before demands."""
    if any(group.target is not None for group in groups):
        return "target"
    return "demand" if any(group.demand is not None for group in groups) else None


def shared_goal_name(sets: Sequence[Sequence[GroupResult]]) -> str | None:
    """What several seed sets are all held to. Only a floor's own set has targets."""
    for name in ("target", "demand"):
        if all(goals(groups, name) for groups in sets):
            return name
    return None


def goal_of(group: GroupResult, name: str | None) -> StatedGoal | None:
    """The group's "demand" or "target", as `name` says, if it has one."""
    people = group.target if name == "target" else group.demand
    if people is None:
        return None
    if name == "target":
        short, close = group.influence.mean < people * (1 - 1e-9), group.influence.high >= people
    else:
        short = group.influence.mean < people if group.violation is None else group.violation > 0
        close = group.surplus is not None and group.surplus.high >= 0
    return StatedGoal(group, people, "met" if not short else "close" if close else "short")


def goals(groups: Sequence[GroupResult], name: str | None = None) -> list[StatedGoal]:
    """The goals of the groups that have one."""
    name = name or goal_name(groups)
    return [goal for group in groups if (goal := goal_of(group, name))]


def unmet(groups: Sequence[GroupResult], name: str | None = None) -> list[StatedGoal]:
    """The goals that are missed, the furthest first."""
    missed = [goal for goal in goals(groups, name) if goal.standing != "met"]
    return sorted(missed, key=lambda goal: goal.group.influence.mean / (goal.people or 1))


def least_reached(groups: Sequence[GroupResult]) -> GroupResult:
    """The group with the least mean share reached."""
    return min(groups, key=lambda group: group.fraction)


def fairness(result: ResultRecord, measure: str) -> Estimate:
    """The result's "least_share" or its "min_fraction", with its interval."""
    if measure == "least_share" and result.least_share:
        return result.least_share
    worst = least_reached(result.groups)
    return as_share(worst.influence, worst.size)


def proved_out_of_reach(result: ResultRecord) -> bool:
    """Whether the bound shows that no seeds meet every goal."""
    bound = result.bound
    return bound is not None and bound.objective == "mean_violation" and bound.value > 0


def in_money(budget: BudgetRecord) -> bool:
    """Whether the budget is a spend, and not a number of seeds."""
    return budget.cost is not None or budget.result.max_cost is not None
