"""The charts as matplotlib figures."""

import io
from collections.abc import Iterable
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from fairim_torch.errors import FairimError
from fairim_torch.records import OutcomeRecord
from fairim_torch.report import charts, headline
from fairim_torch.report.charts import Bars, Chart, Columns, Key, Scatter
from fairim_torch.report.formats import inert
from fairim_torch.report.outcome_charts import main_charts

# Okabe and Ito's blue and orange, which all common kinds of colour blindness keep apart.
# Colour never carries a meaning alone: a word, a shape or a label repeats it.
BLUE, PALE_BLUE, ORANGE, SAND, INK = "#0072b2", "#7db8dc", "#e69f00", "#f5d999", "#1b2430"
_WIDTH, _ROW, _FRAME, _SCATTER_HEIGHT = 8.0, 0.28, 1.5, 4.2  # inches
# A label's letter, as a share of the axis.
_CHARACTER = 0.011
# Past this height in inches rows get thinner, since an image's size is limited.
_TALLEST = 80.0
# Longer names would leave no room for the bars.
_LONGEST_LABEL = 40
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
_ABOVE = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 3, "frameon": False}
_FILLS: dict[str, dict[str, Any]] = {
    "met": {"facecolor": PALE_BLUE},
    "band": {"facecolor": "#e6ebf0"},
    "close": {"facecolor": SAND},
    "short": {"facecolor": ORANGE, "edgecolor": "white", "linewidth": 0, "hatch": "///"},
}
_LINES: dict[str, dict[str, Any]] = {
    "interval": {"color": INK, "lw": 1.2},
    "range": {"color": INK, "lw": 1.2},
    "goal": {"color": INK, "marker": "|", "ms": 12, "mew": 2, "lw": 0},
    "filled": {"color": BLUE, "marker": "o", "lw": 0},
    "open": {"color": BLUE, "marker": "o", "mfc": "white", "lw": 0},
}


class _ShownFigure(Figure):
    """A figure that pyplot does not keep alive, and that a notebook can still display."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def plot(outcome: OutcomeRecord, ax: Axes | Iterable[Axes] | None = None) -> Figure:
    """The outcome's charts on a new figure, or as many of them as fit on the axes given."""
    panels = main_charts(outcome)
    if not panels:
        raise FairimError("There is nothing to plot without groups. Name some with groups=.")
    generated = "Generated network" if outcome.network.get("generated") else ""
    if ax is not None:
        given = list(getattr(ax, "flat", ax)) if isinstance(ax, Iterable) else [ax]
        if not given or not all(isinstance(each, Axes) for each in given):
            raise FairimError(f"ax must be a matplotlib Axes, or several, not {ax!r:.60}.")
        for axes, chart in zip(given, panels, strict=False):
            # Above the axes, the key would cover the user's title.
            _draw(axes, chart, loc="best")
            if generated:
                axes.set_xlabel(f"{axes.get_xlabel()} ({generated.lower()})")
        return cast(Figure, given[0].figure.figure)
    heights = [
        min(_FRAME + _ROW * _lines(chart), _TALLEST) if isinstance(chart, Bars) else _SCATTER_HEIGHT
        for chart in panels
    ]
    figure = _ShownFigure(figsize=(_WIDTH, sum(heights)), layout="constrained")
    title = f"{inert(headline.title(outcome))}\n{generated}".rstrip()
    figure.suptitle(title, fontsize=11, **_AS_TYPED)
    parts = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)
    for part, chart in zip(parts[:, 0], panels, strict=True):
        _draw(part.subplots(), chart, **_ABOVE)
    return figure


def _draw(axes: Axes, chart: Chart, **key_place: Any) -> None:
    # Names are not mathematics, but what the user has written on their own axes may well be.
    theirs = set(axes.findobj(Text)) - {axes.yaxis.label, *axes.get_yticklabels()}
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    match chart:
        case Bars():
            _draw_bars(axes, chart)
        case Scatter():
            _draw_scatter(axes, chart)
        case Columns():
            _draw_columns(axes, chart)
    if chart.key:
        axes.legend(handles=_handles(chart.key), fontsize=9, **key_place)
    for text in set(axes.findobj(Text)) - theirs:
        text.set(**_AS_TYPED)


def _lines(chart: Bars) -> float:
    return len(chart.rows) if len(chart.bars) == len(chart.rows) else 0.8 * len(chart.bars)


def _label(text: str) -> str:
    shown = inert(text)
    return shown if len(shown) <= _LONGEST_LABEL else f"{shown[:18]}…{shown[-21:]}"


def _draw_bars(axes: Axes, chart: Bars) -> None:
    bars, across = chart.bars, len(chart.rows[0].bars)
    thickness = 0.8 / across
    places = [
        row + (place - (across - 1) / 2) * thickness
        for row in range(len(chart.rows))
        for place in range(across)
    ]
    drawn = axes.barh(places, [bar.share.mean for bar in bars], thickness * 0.8)
    for patch, bar in zip(drawn, bars, strict=True):
        patch.set(**_FILLS[bar.standing])
    lows, highs = zip(*(bar.whisker for bar in bars), strict=True)
    axes.hlines(places, lows, highs, INK, linewidth=1.2)
    for place, bar in zip(places, bars, strict=True):
        if bar.goal is not None:
            axes.vlines(bar.goal, place - thickness / 2, place + thickness / 2, INK, linewidth=2)
        if bar.series:
            end = (bar.end, place)
            axes.annotate(
                _label(bar.series), end, (5, 0), textcoords="offset points", va="center", size=8
            )

    labels = [_label(row.name) for row in chart.rows]
    if len(chart.headings) == 1:
        axes.set_ylabel(_label(chart.headings[0]))
    else:
        for row, heading in chart.headings.items():
            labels[row] = f"{_label(heading)}:  {labels[row]}"
            if row:
                axes.axhline(row - 0.5, color="0.6", linewidth=0.8)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_xticks(chart.ticks, charts.tick_labels(chart.ticks, "share"))
    axes.set(
        xlabel=chart.axis, xlim=(0, 1.03 * chart.ticks[-1]), ylim=(len(chart.rows) - 0.4, -0.6)
    )
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color="0.9")


def _draw_scatter(axes: Axes, chart: Scatter) -> None:
    points = chart.points
    xs, ys = [point.x.mean for point in points], [point.y.mean for point in points]
    for place, line in enumerate(chart.beside):
        places, shares = [point.x.mean for point in line], [point.y.mean for point in line]
        style: dict[str, Any] = {"mec": BLUE, "mfc": "white", "ms": 10, "clip_on": False}
        axes.plot(places, shares, "o--", color="0.55", lw=1, markevery=[place], zorder=2.5, **style)
    if line := chart.line:
        across, up = [point.x.mean for point in line], [point.y.mean for point in line]
        width = 2.5 if chart.beside else None
        axes.plot(across, up, color=PALE_BLUE, lw=width, zorder=1, clip_on=False)
    axes.hlines(ys, [p.x.low for p in points], [p.x.high for p in points], INK, linewidth=1)
    axes.vlines(xs, [p.y.low for p in points], [p.y.high for p in points], INK, linewidth=1)
    fills = [BLUE if point.filled else "white" for point in points]
    axes.scatter(xs, ys, 45, fills, edgecolors=BLUE, linewidths=1.5, zorder=3, clip_on=False)
    for point, (right, above) in zip(points, charts.label_sides(chart, _CHARACTER), strict=True):
        axes.annotate(
            _label(point.label),
            (point.x.mean, point.y.mean),
            (5 * right, 4 * above),
            textcoords="offset points",
            ha=("center", "left", "right")[right],
            va=("center", "bottom", "top")[above],
        )
    x_ticks, y_ticks = chart.x_ticks, chart.y_ticks
    axes.set_xticks(x_ticks, chart.x_labels)
    axes.set_yticks(y_ticks, charts.tick_labels(y_ticks, chart.y_kind))
    axes.set(xlabel=chart.x_axis, ylabel=chart.y_axis)
    axes.set(xlim=(x_ticks[0], x_ticks[-1]), ylim=(y_ticks[0], y_ticks[-1]))
    axes.grid(color="0.9")


def _draw_columns(axes: Axes, chart: Columns) -> None:
    axes.axvspan(chart.spread.low - 0.5, chart.spread.high + 0.5, **_FILLS["band"], zorder=0)
    lefts, rights, heights = zip(*chart.columns, strict=True)
    axes.stairs(heights, [*lefts, rights[-1]], fill=True, **_FILLS["met"])
    axes.axvline(chart.mean, color=INK, linewidth=2)
    across, up = chart.x_ticks, chart.y_ticks
    axes.set_xticks(across, charts.tick_labels(across, "whole"))
    axes.set_yticks(up, charts.tick_labels(up, "share"))
    axes.set(xlabel=chart.x_axis, ylabel=chart.y_axis)
    axes.grid(axis="y", color="0.85")


def _handles(key: Key) -> list[Patch | Line2D]:
    return [
        Patch(label=words, **_FILLS[mark])
        if mark in _FILLS
        else Line2D([], [], label=words, **_LINES[mark])
        for mark, words in key.items()
    ]
