"""What each chart shows. The page draws these as SVG, and `plot()` with matplotlib."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import ceil, floor, log10

from fairim_torch.records import (
    BudgetRecord,
    CampaignRecord,
    ComparisonRecord,
    Estimate,
    FrontierRecord,
    GroupResult,
    InspectionRecord,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report.formats import as_share, money
from fairim_torch.report.goals import Standing, goal_name, goal_of, least_reached, shared_goal_name
from fairim_torch.report.group_names import GroupNames, Named
from fairim_torch.report.seed_sets import seed_sets

# Okabe and Ito's blue and orange, which all common kinds of colour blindness keep apart.
# Colour never carries a meaning alone: a word, a shape or a label repeats it.
BLUE, PALE_BLUE, ORANGE, SAND, INK = "#0072b2", "#7db8dc", "#e69f00", "#f5d999", "#1b2430"
_SHORTFALLS = {"short": "falls short", "close": "short within sampling error"}
# Label positions around a point, as (across, up). Corners come first: they clear the intervals.
_SIDES = ((1, 1), (-1, -1), (-1, 1), (1, -1), (0, 1), (0, -1), (1, 0), (-1, 0))
# A character and a line of a label, as shares of the smallest plot: a phone's.
_CHARACTER, _LINE = 0.03, 0.065


@dataclass(frozen=True)
class Bar:
    """One group's share under one seed set, with the share that it is held to."""

    series: str
    share: Estimate
    goal: float | None = None
    standing: Standing = "met"


@dataclass(frozen=True)
class Bars:
    """`headings` stand above the rows whose numbers they have."""

    rows: Sequence[tuple[str, Sequence[Bar]]]
    goal_name: str | None = None
    axis: str = "Share of the group reached"
    headings: Mapping[int, str] = field(default_factory=dict)

    @property
    def bars(self) -> list[Bar]:
        return [bar for _, bars in self.rows for bar in bars]

    @property
    def shortfalls(self) -> dict[str, str]:
        """The key's words for each kind of shortfall among the bars."""
        shown = {bar.standing for bar in self.bars}
        return {standing: words for standing, words in _SHORTFALLS.items() if standing in shown}

    @property
    def ticks(self) -> list[float]:
        return ticks(0, max(max(bar.share.high, bar.goal or 0) for bar in self.bars) or 0.01)


@dataclass(frozen=True)
class Point:
    label: str
    x: Estimate
    y: Estimate
    filled: bool = True


@dataclass(frozen=True)
class Scatter:
    """People or a "share" against a "share", a "whole" number, "money" or the places of `x_names`.

    `key` names filled and open points. Line i of `beside` is thin, and open at its point i.
    """

    points: Sequence[Point]
    x_axis: str
    y_axis: str
    x_kind: str
    joined: bool = True
    key: tuple[str, str] | None = None
    y_kind: str = "people"
    x_names: Sequence[str] = ()
    beside: Sequence[Sequence[Point]] = ()

    @property
    def uncertain(self) -> bool:
        return any(end.low < end.high for point in self.points for end in (point.x, point.y))

    @property
    def x_labels(self) -> Sequence[str]:
        return self.x_names or tick_labels(self.x_ticks, self.x_kind)

    @property
    def x_ticks(self) -> list[float]:
        if self.x_names:
            return list(map(float, range(len(self.x_names))))
        return _ticks_around([point.x for point in self.points], self.x_kind)

    @property
    def y_ticks(self) -> list[float]:
        values = [point.y for line in (self.points, *self.beside) for point in line]
        if self.y_kind == "share":
            # A scale of less than a twentieth would make noise look like a difference.
            return ticks(min(0.95, *(value.low for value in values)), 1.0)
        return _ticks_around(values, self.y_kind)


def ticks(low: float, high: float, least_step: float = 0.0) -> list[float]:
    """Round values, at most about six, from `low` or below to `high` or above."""
    rough = max((high - low) / 5, least_step) or abs(high) / 10 or 1.0
    unit = 10.0 ** floor(log10(rough))
    step = next(unit * times for times in (1, 2, 5, 10) if unit * times >= rough * (1 - 1e-9))
    first, last = floor(low / step + 1e-9), ceil(high / step - 1e-9)
    return [number * step for number in range(first, max(last, first + 1) + 1)]


def _ticks_around(values: Sequence[Estimate], kind: str) -> list[float]:
    low, high = min(value.low for value in values), max(value.high for value in values)
    # Room for the labels of the outermost points.
    slack = (high - low) * 0.06 or high * 0.05
    return ticks(max(low - slack, 0), high + slack, 1.0 if kind == "whole" else 0.0)


def tick_labels(values: Sequence[float], kind: str) -> list[str]:
    scale, unit = (100, "%") if kind == "share" else (1, "")
    places = max(0, -floor(log10((values[1] - values[0]) * scale) + 1e-9))
    return [f"{value * scale:,.{places}f}{unit}" for value in values]


def along(value: float, axis: Sequence[float]) -> float:
    """Where `value` lies on an axis, from 0 to 1."""
    return min(max((value - axis[0]) / (axis[-1] - axis[0]), 0.0), 1.0)


def label_sides(chart: Scatter, character: float = _CHARACTER) -> list[tuple[int, int]]:
    """For each point, the side on which its label covers the fewest marks and earlier labels."""
    x_ticks, y_ticks = chart.x_ticks, chart.y_ticks
    spots = [(along(p.x.mean, x_ticks), along(p.y.mean, y_ticks)) for p in chart.points]
    taken = [(x, y, character / 2) for x, y in spots]
    if chart.joined:
        for (x, y), (u, v) in pairwise(spots):
            taken += [(x + (u - x) * n / 5, y + (v - y) * n / 5, 0.0) for n in range(1, 5)]
    sides = []
    for point, (x, y) in zip(chart.points, spots, strict=True):
        half = len(point.label) * character / 2
        boxes = {(a, up): (x + a * (half + character), y + up * _LINE) for a, up in _SIDES}
        clashes = {
            side: sum(abs(u - a) < half + w and abs(v - b) < 0.9 * _LINE for a, b, w in taken)
            + (u - half < -character or u + half > 1 + character or v < 0)
            for side, (u, v) in boxes.items()
        }
        side = min(_SIDES, key=clashes.__getitem__)
        taken.append((*boxes[side], half))
        sides.append(side)
    return sides


def group_bars(outcome: OutcomeRecord) -> Bars | None:
    """Each group against its demand or target, under the seed sets worth setting side by side."""
    match outcome:
        case ResultRecord(lottery=lottery) if lottery:
            return _bars({"lottery": lottery.groups, "this draw": outcome.groups})
        case ResultRecord():
            return _bars({"": outcome.groups})
        case BudgetRecord():
            return group_bars(outcome.result)
        case CampaignRecord():
            return _bars({"in rounds": outcome.in_rounds.groups, "at once": outcome.at_once.groups})
        case ComparisonRecord():
            return _bars({name: result.groups for name, result in outcome.results.items()})
        case FrontierRecord():
            ends = (1, len(outcome.points))
            return _bars({f"point {end}": outcome.points[end - 1].groups for end in ends})
        case InspectionRecord() if outcome.groups:
            shares = [(one.name, one.size / outcome.network["nodes"]) for one in outcome.groups]
            rows = [(name, [Bar("", _exactly(share))]) for name, share in shares]
            return _labelled(Bars(rows, axis="Share of the network's people"), outcome.groups)
    return None


def _bars(series: Mapping[str, Sequence[GroupResult]]) -> Bars | None:
    name = shared_goal_name(list(series.values())) or goal_name([*series.values()][-1])

    def bar(label: str, group: GroupResult) -> Bar:
        share = as_share(group.influence, group.size)
        if (goal := goal_of(group, name)) is None:
            return Bar(label, share)
        return Bar(label, share, goal.people / group.size, goal.standing)

    rows = [
        (across[0].name, [bar(label, group) for label, group in zip(series, across, strict=True)])
        for across in zip(*series.values(), strict=True)
    ]
    return _labelled(Bars(rows, name), next(iter(series.values()))) if rows else None


def _labelled(chart: Bars, groups: Sequence[Named]) -> Bars:
    names = GroupNames(groups)
    rows = [(names.label(name), bars) for name, bars in chart.rows]
    return replace(chart, rows=rows, headings=names.headings(name for name, _ in chart.rows))


def total_bars(outcome: OutcomeRecord) -> Bars:
    """Whole seed sets, for when there are no groups."""
    reached = {one.name or "Everyone": one.result.influence for one in seed_sets(outcome)}
    if isinstance(outcome, CampaignRecord):
        reached = {"In rounds": outcome.in_rounds.influence, "At once": outcome.at_once.influence}
    people = outcome.network["nodes"]
    rows = [(name, [Bar("", as_share(influence, people))]) for name, influence in reached.items()]
    return Bars(rows, axis="Share of everyone reached")


def trade_off(outcome: ComparisonRecord | FrontierRecord) -> Scatter | None:
    if isinstance(outcome, ComparisonRecord):
        results = outcome.results
    else:
        results = {str(number): point for number, point in enumerate(outcome.points, 1)}
    if not all(result.groups for result in results.values()):
        return None
    # Equal sets share a point, and so a label.
    names: dict[tuple[Estimate, Estimate], list[str]] = {}
    for name, result in results.items():
        worst = least_reached(result.groups)
        names.setdefault((as_share(worst.influence, worst.size), result.influence), []).append(name)
    points = [Point(", ".join(labels), x, y) for (x, y), labels in names.items()]
    joined = isinstance(outcome, FrontierRecord)
    return Scatter(
        points, "Share of the least-reached group", "People reached", "share", joined=joined
    )


def budget_curve(budget: BudgetRecord) -> Scatter | None:
    priced, points = in_money(budget), []
    for one in budget.curve:
        label, size = (money(one.cost), one.cost or 0.0) if priced else (f"k={one.k}", one.k)
        label *= size == (budget.cost if priced else budget.k)
        points.append(Point(label, _exactly(size), one.influence, one.met is not False))
    name = goal_name(budget.result.groups) or "target"
    has_floor = any(one.met is not None for one in budget.curve)
    key = (f"every {name} met", "falls short") if has_floor else None
    axis, kind = ("Cost", "money") if priced else ("Seeds", "whole")
    return Scatter(points, axis, "People reached", kind, key=key) if points else None


def in_money(budget: BudgetRecord) -> bool:
    """Whether the budget is a spend, and not a number of seeds."""
    return budget.cost is not None or budget.result.max_cost is not None


def _exactly(value: float) -> Estimate:
    return Estimate(value, value, value)
