"""The charts as HTML with inline SVG, for the report and for the page.

Positions are percentages and there is no viewBox, so text keeps its size on a phone.
"""

from collections.abc import Sequence
from itertools import pairwise

from fairim_torch.errors import counted
from fairim_torch.report.charts import (
    Bar,
    Bars,
    Chart,
    Columns,
    Key,
    Row,
    Scatter,
    along,
    label_sides,
    tick_labels,
)
from fairim_torch.report.formats import percent, percent_range, percent_with_margin, share_decimals
from fairim_torch.report.page.markup import style_sheet, text


def chart_html(chart: Chart) -> str:
    """A chart, with all its text escaped. It needs `chart_styles` and no script."""
    match chart:
        case Bars():
            figure = _bars(chart)
        case Scatter():
            figure = _scatter(chart)
        case Columns():
            figure = _columns(chart)
    return f'<div class="chart">{figure}</div>'


def chart_styles() -> str:
    """The style sheet of the charts and of the pictures of the network."""
    return style_sheet("charts.css")


def _at(value: float, axis: Sequence[float]) -> str:
    return f"{100 * along(value, axis):.2f}%"


def _bars(chart: Bars) -> str:
    axis = chart.ticks
    decimals = share_decimals(bar.share.mean for bar in chart.bars)
    grid = "".join(
        f'<line class="grid" x1="{x}" x2="{x}" y2="100%"/>' for x in (_at(t, axis) for t in axis)
    )
    uncertain = chart.uncertain
    headings = {row: f"<h3>{text(words)}</h3>" for row, words in chart.headings.items()}
    rows = [
        f"{headings.get(number, '')}"
        f'<div class="row">{_name(row)}<div class="lines">'
        f"{''.join(_bar(bar, axis, grid, decimals, uncertain) for bar in row.bars)}</div></div>"
        for number, row in enumerate(chart.rows)
    ]
    labels = "".join(
        f'<text x="{_at(tick, axis)}" y="14" text-anchor="middle">{label}</text>'
        for tick, label in zip(axis, tick_labels(axis, "share"), strict=True)
    )
    several = " several" if chart.bars[0].series else ""
    return (
        f'<figure class="bars{several}">{_caption(chart.axis, chart.key)}{"".join(rows)}'
        f'<div class="row axis"><div></div><div class="lines"><div class="line">'
        f'<span class="series"></span><svg aria-hidden="true">{labels}</svg>'
        "</div></div></div></figure>"
    )


def _name(row: Row) -> str:
    size = f" <small>{counted(row.people, 'person', 'people')}</small>" if row.people else ""
    return f'<div><bdi class="name">{text(row.name)}</bdi>{size}</div>'


def _bar(bar: Bar, axis: Sequence[float], grid: str, decimals: int, uncertain: bool) -> str:
    share, (low, high) = bar.share, bar.whisker
    marks = (
        f'<rect class="{bar.standing}" y="18%" height="64%" '
        f'width="{_at(share.mean, axis)}"/><line class="interval" x1="{_at(low, axis)}" '
        f'x2="{_at(high, axis)}" y1="50%" y2="50%"/>'
    )
    if bar.goal is not None:
        goal = _at(bar.goal, axis)
        marks += f'<line class="goal" x1="{goal}" x2="{goal}" y1="6%" y2="94%"/>'
    value = percent_with_margin(share, decimals) if uncertain else percent(share.mean, decimals)
    if bar.spread:
        value = f"{percent(share.mean, decimals)} <small>{percent_range(low, high)}</small>"
    remark = "" if bar.standing == "met" else f" <b>{bar.standing}</b>"
    return (
        f'<div class="line"><span class="series">{text(bar.series)}</span>'
        f'<svg aria-hidden="true">{grid}{marks}</svg>'
        f'<span class="value">{value}{remark}</span></div>'
    )


def _axes(
    x_ticks: Sequence[float], x_labels: Sequence[str], y_ticks: Sequence[float], y_kind: str
) -> list[str]:
    """The grid, with a label for each line."""
    marks = []
    for tick, label in zip(x_ticks, x_labels, strict=True):
        x = _at(tick, x_ticks)
        marks.append(f'<line class="grid" x1="{x}" x2="{x}" y2="100%"/>')
        marks.append(f'<text x="{x}" y="100%" dy="18" text-anchor="middle">{label}</text>')
    for tick, label in zip(y_ticks, tick_labels(y_ticks, y_kind), strict=True):
        y = _at(tick, y_ticks[::-1])
        marks.append(f'<line class="grid" x2="100%" y1="{y}" y2="{y}"/>')
        marks.append(f'<text x="-8" y="{y}" dy="4" text-anchor="end">{label}</text>')
    return marks


def _framed(kind: str, chart: Scatter | Columns, marks: Sequence[str]) -> str:
    return (
        f'<figure class="{kind}">{_caption(chart.y_axis, chart.key)}<div><svg role="img" '
        f'aria-label="{chart.y_axis} against {chart.x_axis.lower()}">{"".join(marks)}'
        f'<text x="50%" y="100%" dy="38" text-anchor="middle">{chart.x_axis}</text>'
        "</svg></div></figure>"
    )


def _columns(chart: Columns) -> str:
    across, up = chart.x_ticks, chart.y_ticks

    def column(kind: str, left: float, right: float, height: float) -> str:
        width = 100 * (along(right, across) - along(left, across))
        return (
            f'<rect class="{kind}" x="{_at(left, across)}" width="{width:.2f}%" '
            f'y="{_at(height, up[::-1])}" height="{_at(height, up)}"/>'
        )

    mean = _at(chart.mean, across)
    marks = [
        column("band", chart.spread.low - 0.5, chart.spread.high + 0.5, up[-1]),
        *_axes(across, tick_labels(across, "whole"), up, "share"),
        *(column("met", *each) for each in chart.columns),
        f'<line class="goal" x1="{mean}" x2="{mean}" y2="100%"/>',
    ]
    return _framed("scatter histogram", chart, marks)


def _scatter(chart: Scatter) -> str:
    x_axis, y_axis = chart.x_ticks, chart.y_ticks
    down = y_axis[::-1]

    def line(kind: str, x1: float, x2: float, y1: float, y2: float) -> str:
        return (
            f'<line class="{kind}" x1="{_at(x1, x_axis)}" x2="{_at(x2, x_axis)}" '
            f'y1="{_at(y1, down)}" y2="{_at(y2, down)}"/>'
        )

    marks = _axes(x_axis, chart.x_labels, y_axis, chart.y_kind)
    for place, other in enumerate(chart.beside):
        marks += [line("other", a.x.mean, b.x.mean, a.y.mean, b.y.mean) for a, b in pairwise(other)]
        left, top = _at(other[place].x.mean, x_axis), _at(other[place].y.mean, down)
        marks.append(f'<circle class="open" cx="{left}" cy="{top}" r="8"/>')
    marks += [line("path", a.x.mean, b.x.mean, a.y.mean, b.y.mean) for a, b in pairwise(chart.line)]
    for place, (across, up) in enumerate(label_sides(chart)):
        point = chart.points[place]
        x, y = point.x, point.y
        left, top = _at(x.mean, x_axis), _at(y.mean, down)
        kind = "filled" if point.filled else "open"
        marks += [
            line("interval", x.low, x.high, y.mean, y.mean),
            line("interval", x.mean, x.mean, y.low, y.high),
            # The halo is for a page on which a click picks the list.
            f'<g data-list="{place}"><circle class="halo" cx="{left}" cy="{top}" r="14"/>'
            f'<circle class="{kind}" cx="{left}" cy="{top}" r="5"/></g>',
            f'<text class="label" x="{left}" y="{top}" dx="{7 * across}" dy="{5 - 13 * up}" '
            f'text-anchor="{("middle", "start", "end")[across]}">{text(point.label)}</text>',
        ]
    return _framed("scatter", chart, marks)


def _caption(title: str, key: Key) -> str:
    entries = "".join(
        f'<span><span class="swatch key-{mark}"></span>{text(words)}</span>'
        for mark, words in key.items()
    )
    return f"<figcaption><b>{text(title)}</b>{entries}</figcaption>"
