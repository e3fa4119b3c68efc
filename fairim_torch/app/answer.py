"""A finished run, and the lists that a planner can move between."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from fairim_torch import Budget, Frontier, Result
from fairim_torch.app.choices import GOALS, Choices, without_cost
from fairim_torch.app.people import People
from fairim_torch.app.reading import Dataset, plain_and_keys
from fairim_torch.errors import counted, listed
from fairim_torch.report import (
    GroupNames,
    chance,
    goal_name,
    least_reached,
    money,
    often_missed,
    one_campaign,
    percent,
    spread_notes,
    unmet,
)


def headcount(people: float) -> str:
    """Whole people, unless they are so few that a tenth tells."""
    return f"{people:,.0f}" if people >= 10 else f"{people:.1f}".removesuffix(".0")


def rough(chance: float) -> str:
    """A measured chance, to two digits."""
    return odds(float(f"{chance:.2g}")) if chance >= 0.001 else "0%"


def odds(chance: float) -> str:
    """A chance as the planner would type it: "3%", "7.5%"."""
    return f"{100 * chance:.3g}%"


@dataclass(frozen=True)
class Invitee:
    # Forms name someone by their place in the result's seeds.
    place: int
    id: str
    attributes: Mapping[str, str]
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
        details = {each.id: each for each in self.result.seed_details}
        return [
            Invitee(place, who, each.attributes, each.stand_in, each.cost)
            if (each := details.get(who))
            else Invitee(place, who, {})
            for place, who in enumerate(self.result.seeds)
        ]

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
            # It would look better in every way, and hide that it breaks the goal's promise.
            if not self._is_beaten_by(point) or self._keeps_fair_shares(point)
        ]
        found = any(set(point.seeds) == set(self.result.seeds) for point in points)
        own = Option(self.result, on_frontier=found)
        return sorted([own, *others], key=lambda each: each.result.min_fraction or 0)

    @property
    def own(self) -> int:
        return [each.point for each in self.options].index(None)

    @property
    def first(self) -> int:
        """The goal's own list, unless another on offer beats it on both figures."""
        better = (at for at, each in enumerate(self.options) if self._is_beaten_by(each.result))
        return next(better, self.own)

    def _is_beaten_by(self, other: Result) -> bool:
        """On both figures. The remaining goals ask for something that those two do not show."""
        return (
            self.choices.goal in ("dc", "maximin", "floor", "total")
            and other.influence.mean > self.result.influence.mean
            and (other.min_fraction or 0) > (self.result.min_fraction or 0)
        )

    def _keeps_fair_shares(self, other: Result) -> bool:
        """Whether each group gets its fair share, or as much of it as from the goal's own list."""
        return all(
            theirs.influence.high >= min(ours.demand or 0, ours.influence.mean)
            for ours, theirs in zip(self.result.groups, other.groups, strict=True)
        )

    @property
    def starts_widest(self) -> bool:
        """Not where the goal's own list comes first, and is behind the next on both counts."""
        reach = [each.result.influence.mean for each in self.options]
        return self.own != 0 or reach[0] == max(reach)

    @property
    def warnings(self) -> list[str]:
        """Those of the run, without advice on settings. The first step has shown the reader's."""
        shown, every = self.dataset.found.warnings, (self.enlarged or self.result).warnings
        notes = [plain_and_keys(each)[0] for each in every if each not in shown]
        if unpriced := without_cost(self.choices, self.dataset):
            notes.append(
                f"Not invited, because their cost is blank: {listed(self.people.all(unpriced))}."
            )
        return notes

    @cached_property
    def people(self) -> People:
        return People(self.dataset, self.choices.names)

    def to_hand_over(self, option: Option) -> Result:
        """The list with what only the page knows: why it was picked, and if it is generated."""
        generated = {"generated": True} if self.dataset.files.uploads[0].generated else {}
        # Each point of the trade-off has the widest reach above some floor.
        concept = "floor" if option.point else option.result.concept
        return replace(
            option.result, concept=concept, network={**option.result.network, **generated}
        )

    def by_site(self, option: Option) -> dict[str, list[Invitee]]:
        """The list under each site's name, or under "" if it has no sites."""
        sites: dict[str, list[Invitee]] = {}
        for each in option.invitees:
            site = self.choices.site and (each.attributes.get(self.choices.site) or "No site")
            sites.setdefault(site, []).append(each)
        # With its numbers padded, village 2 comes before village 10.
        in_order = sorted(sites, key=lambda site: re.sub(r"\d+", lambda n: n[0].zfill(20), site))
        return {site: sites[site] for site in in_order}

    def headline(self, option: Option) -> str:
        """What to expect, in one sentence that leads with what a single campaign may see."""
        result, everyone = option.result, counted(len(self.dataset.ids), "person", "people")
        who = "With the earlier rounds, the" if self.choices.attended else "The"
        mean, ends = headcount(result.influence.mean), one_campaign(result)
        reach = f"{who} message should reach about {mean} of the {everyone}"
        if ends and ends != mean:
            reach = f"{who} message should reach {ends} of the {everyone}, and {mean} on average"
        if not result.groups:
            return f"{reach}."
        least = option.names.phrase(option.served_least)
        return f"{reach}. The group reached least is {least}, at {percent(result.min_fraction)}."

    def details(self, option: Option) -> Iterator[str]:
        """The sentences that qualify the headline."""
        result = option.result
        if option.point and option is self.options[self.first]:
            yield "It does better on both figures than the list first found for your goal."
        if self.choices.budget == "money":
            of = "instead of" if self.enlarged else "of your"
            yield f"The list costs {money(result.cost)} {of} {money(self.keywords['max_cost'])}."
        if one_campaign(result):
            yield "That range of people holds in nine campaigns of ten."
        if reach := [each.influence.mean for each in result.scenarios]:
            yield (
                f"If it spreads worse or better than assumed, the average may be as low as "
                f"{headcount(min(reach))} or as high as {headcount(max(reach))}."
            )
        if result.survey:
            low, high = headcount(result.influence.low), headcount(result.influence.high)
            yield f"Since not everyone was interviewed, the true average may be {low} to {high}."
        yield from spread_notes(result).values()
        if (worst := result.worst_off) and worst.unreached:
            yield f"{counted(worst.unreached, 'person has', 'people have')} no chance of hearing."
        elif worst and worst.id is not None:
            who, least = self.people(worst.id), chance(worst.chance.mean)
            yield f"{who} is least likely to hear, with a chance of {least}."

    def next_step(self, option: Option) -> str:
        """The one thing to do next, in the page's own terms."""
        if not option.result.seeds:
            return "The money is not enough for anyone who can still be invited. Raise it."
        if option.short:
            who = option.names.phrase(option.short[0])
            if others := len(option.short) - 1:
                who += f" and {counted(others, 'other group')}"
            missed = f"The {option.promise} is missed for {who}."
            if option.would_take is None:
                return f"{missed} Invite these people, and make it up in a later round."
            return f"{missed} It would take {option.would_take} to meet these {option.promise}s."
        if option.result.worst_off and option.result.worst_off.unreached:
            return "Invite more people, or leave out those without ties, who each take a place."
        if not option.result.groups and self.choices.goal == "total":
            return "Change the choices, and tick some groups, to see who is left out."
        fairest = self.options[-1].result.min_fraction
        if self.choices.goal == "total" and option.point is None and option is not self.options[-1]:
            return f"Move along the trade-off: the group reached least can get {percent(fairest)}."
        met = f"Every group gets its {option.promise}" if option.promise else ""
        if met and (missed_at := [each.p for each in option.result.scenarios if each.met is False]):
            met += (
                f", unless the chance of passing it on is {' or '.join(odds(p) for p in missed_at)}"
            )
        step = f"{met}{'. ' * bool(met)}Download the workbook, and invite these people."
        if often_missed(option.result) and self.choices.goal not in ("ex_post", "individual"):
            step += f" To miss a group less often, invite more, or choose “{GOALS['ex_post'][0]}”."
        return step
