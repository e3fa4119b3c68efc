"""The kinds of chart, as plain values. `page.svg_charts` and `plots` each know how to draw them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, floor, log10

from fairim_torch.records import Estimate, Histogram, Spread
from fairim_torch.report.goals import Standing

# The entries of a chart's key: the name of a mark, and what it means.
Key = dict[str, str]

_INTERVAL = {"interval": "95% interval"}
_RANGE = {"range": "9 in 10 campaigns"}
_SHORTFALLS = {"short": "falls short", "close": "short within sampling error"}
# Label positions around a point, as (across, up). Corners come first: they clear the intervals.
_SIDES = ((1, 1), (-1, -1), (-1, 1), (1, -1), (0, 1), (0, -1), (1, 0), (-1, 0))
# A character and a line of a label, as shares of the smallest plot: a phone's.
_CHARACTER, _LINE = 0.03, 0.065


@dataclass(frozen=True)
class Bar:
    """One group's mean share under one seed set, with the share that it is held to."""

    series: str
    share: Estimate
    goal: float | None = None
    standing: Standing = "met"
    spread: Spread | None = None

    @property
    def whisker(self) -> tuple[float, float]:
        """What one campaign may see. Where that is not known, the interval of the mean."""
        ends = self.spread or self.share
        return ends.low, ends.high

    @property
    def end(self) -> float:
        """How far along the axis any of its marks goes."""
        return max(self.share.high, self.whisker[1], self.goal or 0)


@dataclass(frozen=True)
class Row:
    """A bar for each seed set. `people` is the size of the group."""

    name: str
    bars: Sequence[Bar]
    people: int | None = None


@dataclass(frozen=True)
class Bars:
    """`headings` stand above the rows whose numbers they have. The axis goes at least to `end`."""

    rows: Sequence[Row]
    goal_name: str | None = None
    axis: str = "Share of the group reached"
    headings: Mapping[int, str] = field(default_factory=dict)
    end: float = 0.0

    @property
    def bars(self) -> list[Bar]:
        return [bar for row in self.rows for bar in row.bars]

    @property
    def uncertain(self) -> bool:
        return any(bar.share.low < bar.share.high for bar in self.bars)

    @property
    def key(self) -> Key:
        key = _INTERVAL if self.uncertain else {}
        if any(bar.spread for bar in self.bars):
            key = {"met": "on average", **_RANGE}
        if self.goal_name:
            key = key | {"goal": self.goal_name}
        shown = {bar.standing for bar in self.bars}
        return key | {mark: words for mark, words in _SHORTFALLS.items() if mark in shown}

    @property
    def ticks(self) -> list[float]:
        return ticks(0, max(self.end, *(bar.end for bar in self.bars)) or 0.01)


@dataclass(frozen=True)
class Point:
    """The chart's line goes through the points that are `joined`, in their order."""

    label: str
    x: Estimate
    y: Estimate
    filled: bool = True
    joined: bool = True


@dataclass(frozen=True)
class Scatter:
    """People or a "share" against a "share", a "whole" number, "money" or the places of `x_names`.

    `kinds` names filled and open points. Line i of `beside` is thin, and open at its point i.
    """

    points: Sequence[Point]
    x_axis: str
    y_axis: str
    x_kind: str
    kinds: tuple[str, str] | None = None
    y_kind: str = "people"
    x_names: Sequence[str] = ()
    beside: Sequence[Sequence[Point]] = ()

    @property
    def line(self) -> list[Point]:
        return [point for point in self.points if point.joined]

    @property
    def key(self) -> Key:
        uncertain = any(end.low < end.high for point in self.points for end in (point.x, point.y))
        kinds = dict(zip(("filled", "open"), self.kinds or (), strict=False))
        return _INTERVAL | kinds if uncertain else kinds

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


@dataclass(frozen=True)
class Columns:
    """How often one campaign reaches each number of people, with the range and the mean marked."""

    histogram: Histogram
    spread: Spread
    mean: float
    x_axis: str = "People reached in one campaign"
    y_axis: str = "Share of campaigns"

    @property
    def columns(self) -> list[tuple[float, float, float]]:
        """Each as (left, right, height). A whole number stands in the middle of its column."""
        bins = zip(pairwise(self.histogram.edges), self.histogram.shares, strict=True)
        return [(low - 0.5, high - 0.5, share) for (low, high), share in bins]

    @property
    def key(self) -> Key:
        return {"band": _RANGE["range"], "goal": "average"}

    @property
    def x_ticks(self) -> list[float]:
        return ticks(max(self.histogram.edges[0] - 1, 0), self.histogram.edges[-1], 1.0)

    @property
    def y_ticks(self) -> list[float]:
        return ticks(0, max(self.histogram.shares))


Chart = Bars | Scatter | Columns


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
    """Evenly spaced ticks as text, with just the decimals that tell them apart."""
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
    joined = [spot for point, spot in zip(chart.points, spots, strict=True) if point.joined]
    for (x, y), (u, v) in pairwise(joined):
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
