"""Step 4: a finished run, and the lists that a planner can move between."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fairim_torch import Budget, Frontier, Result
from fairim_torch.app.choices import Choices, without_cost
from fairim_torch.app.reading import Dataset, plain_and_keys
from fairim_torch.errors import counted, listed
from fairim_torch.report import GroupNames, goal_name, least_reached, money, percent, unmet


@dataclass(frozen=True)
class Invitee:
    id: str
    attributes: Mapping[str, str]
    # The people reached through this one alone.
    adds: float | None = None
    stand_in: str | None = None
    cost: float | None = None


@dataclass(frozen=True, eq=False)
class Option:
    """One list. `point` is its number in the frontier, or None for the goal's own."""

    result: Result
    point: int | None = None
    on_frontier: bool = True

    @cached_property
    def names(self) -> GroupNames:
        return GroupNames(self.result.groups)

    @cached_property
    def invitees(self) -> list[Invitee]:
        details = {
            each.id: Invitee(each.id, each.attributes, each.loss.mean, each.stand_in, each.cost)
            for each in self.result.seed_details
        }
        return [details.get(who) or Invitee(who, {}) for who in self.result.seeds]

    @property
    def served_least(self) -> str:
        return least_reached(self.result.groups).name

    @property
    def would_take(self) -> str | None:
        """The larger budget that would keep the promise, where one is known."""
        people, cost = self.result.budget_needed, self.result.cost_needed
        if not self.short or self.point is not None or (people is None and cost is None):
            return None
        return f"{people:,} people" if cost is None else f"a budget of {money(cost)}"

    @property
    def promise(self) -> str | None:
        """The page's word for what each group is held to."""
        return {"demand": "fair share", "target": "minimum", None: None}[
            goal_name(self.result.groups)
        ]

    @cached_property
    def short(self) -> list[str]:
        """The groups that miss it by more than sampling error, the furthest first."""
        return [goal.group.name for goal in unmet(self.result.groups) if goal.standing == "short"]


@dataclass(frozen=True, eq=False)
class AnswerView:
    dataset: Dataset
    choices: Choices
    keywords: Mapping[str, Any]
    result: Result
    frontier: Frontier | None = None
    # Where `result` is the smallest list that keeps the promise, and not one of the size chosen.
    enlarged: Budget | None = None

    @property
    def traded(self) -> dict[str, Any]:
        """The keywords of the trade-off, which is the same whatever the goal."""
        return {key: value for key, value in self.keywords.items() if key != "concept"}

    @cached_property
    def options(self) -> list[Option]:
        """The goal's list among the frontier's, the fairest last."""
        points = self.frontier.points if self.frontier else ()
        others = [
            Option(point, number)
            for number, point in enumerate(points, 1)
            if set(point.seeds) != set(self.result.seeds)
        ]
        own = Option(self.result, on_frontier=len(others) < len(points))
        return sorted([own, *others], key=lambda each: each.result.min_fraction or 0)

    @property
    def own(self) -> int:
        return [each.point for each in self.options].index(None)

    @property
    def starts_widest(self) -> bool:
        """Not where the goal's own list comes first, and is behind the next on both counts."""
        reach = [each.result.influence.mean for each in self.options]
        return self.own != 0 or reach[0] == max(reach)

    @property
    def warnings(self) -> list[str]:
        """Those of the run, without advice on settings. Step 1 has shown the reader's."""
        shown, every = self.dataset.found.warnings, (self.enlarged or self.result).warnings
        notes = [plain_and_keys(each)[0] for each in every if each not in shown]
        if unpriced := without_cost(self.choices, self.dataset):
            notes.append(f"Not asked, because their cost is blank: {listed(unpriced, 12)}.")
        return notes

    def next_step(self, option: Option) -> str:
        """The one thing to do next, in the page's own terms."""
        if not option.result.seeds:
            return "The money is not enough for anyone who can still be asked. Raise it in step 2."
        if option.short:
            who = option.names.phrase(option.short[0])
            if others := len(option.short) - 1:
                who += f" and {counted(others, 'other group')}"
            missed = f"The {option.promise} is missed for {who}."
            if option.would_take is None:
                return f"{missed} Invite these people, and make it up in a later round."
            return f"{missed} It would take {option.would_take} to meet these {option.promise}s."
        if option.result.worst_off and option.result.worst_off.unreached:
            return "Ask more people, or bar those without ties so that the places go to the rest."
        if not option.result.groups and self.choices.goal == "total":
            return "Choose groups in step 2 to see who is left out."
        fairest = self.options[-1].result.min_fraction
        if self.choices.goal == "total" and option.point is None and option is not self.options[-1]:
            return f"Move along the trade-off: the least-served group can get {percent(fairest)}."
        met = f"Every group gets its {option.promise}" if option.promise else ""
        if met and (missed_at := [each.p for each in option.result.scenarios if each.met is False]):
            met += f", but not if the chance is {' or '.join(percent(p, 0) for p in missed_at)}"
        return f"{met}{'. ' * bool(met)}Download the list, and invite these people."
