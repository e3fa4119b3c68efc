"""Bars and scatter plots as inline SVG.

Positions are percentages and there is no viewBox, so text keeps its size on a phone.
"""

from collections.abc import Sequence
from itertools import pairwise

from fairim_torch.report.charts import Bar, Bars, Scatter, along, label_sides, tick_labels
from fairim_torch.report.formats import percent, percent_with_margin, share_decimals
from fairim_torch.report.page.markup import text

_INTERVAL_KEY = '<span><i class="key-interval"></i>95% interval</span>'


def _at(value: float, axis: Sequence[float]) -> str:
    return f"{100 * along(value, axis):.2f}%"


def bars(chart: Bars) -> str:
    axis = chart.ticks
    decimals = share_decimals(bar.share.mean for bar in chart.bars)
    grid = "".join(
        f'<line class="grid" x1="{x}" x2="{x}" y2="100%"/>' for x in (_at(t, axis) for t in axis)
    )
    uncertain = any(bar.share.low < bar.share.high for bar in chart.bars)
    headings = {row: f"<h3>{text(words)}</h3>" for row, words in chart.headings.items()}
    rows = [
        f"{headings.get(number, '')}"
        f'<div class="row"><div class="name">{text(name)}</div><div class="lines">'
        f"{''.join(_bar(bar, axis, grid, decimals, uncertain) for bar in across)}</div></div>"
        for number, (name, across) in enumerate(chart.rows)
    ]
    labels = "".join(
        f'<text x="{_at(tick, axis)}" y="14" text-anchor="middle">{label}</text>'
        for tick, label in zip(axis, tick_labels(axis, "share"), strict=True)
    )
    key = [_INTERVAL_KEY] if uncertain else []
    if chart.goal_name:
        key.append(f'<span><i class="key-goal"></i>{chart.goal_name}</span>')
    for standing, words in chart.shortfalls.items():
        key.append(f'<span><i class="key-{standing}"></i>{words}</span>')
    several = " several" if chart.bars[0].series else ""
    return (
        f'<figure class="bars{several}">{_caption(chart.axis, key)}{"".join(rows)}'
        f'<div class="row axis"><div></div><div class="lines"><div class="line">'
        f'<span class="series"></span><svg aria-hidden="true">{labels}</svg>'
        "</div></div></div></figure>"
    )


def _bar(bar: Bar, axis: Sequence[float], grid: str, decimals: int, uncertain: bool) -> str:
    share = bar.share
    marks = (
        f'<rect class="{bar.standing}" y="18%" height="64%" '
        f'width="{_at(share.mean, axis)}"/><line class="interval" x1="{_at(share.low, axis)}" '
        f'x2="{_at(share.high, axis)}" y1="50%" y2="50%"/>'
    )
    if bar.goal is not None:
        goal = _at(bar.goal, axis)
        marks += f'<line class="goal" x1="{goal}" x2="{goal}" y1="6%" y2="94%"/>'
    value = percent_with_margin(share, decimals) if uncertain else percent(share.mean, decimals)
    remark = "" if bar.standing == "met" else f" <b>{bar.standing}</b>"
    return (
        f'<div class="line"><span class="series">{text(bar.series)}</span>'
        f'<svg aria-hidden="true">{grid}{marks}</svg>'
        f'<span class="value">{value}{remark}</span></div>'
    )


def scatter(chart: Scatter) -> str:
    x_axis, y_axis = chart.x_ticks, chart.y_ticks
    down = y_axis[::-1]

    def line(kind: str, x1: float, x2: float, y1: float, y2: float) -> str:
        return (
            f'<line class="{kind}" x1="{_at(x1, x_axis)}" x2="{_at(x2, x_axis)}" '
            f'y1="{_at(y1, down)}" y2="{_at(y2, down)}"/>'
        )

    marks = []
    for tick, label in zip(x_axis, chart.x_labels, strict=True):
        marks.append(line("grid", tick, tick, y_axis[0], y_axis[-1]))
        marks.append(
            f'<text x="{_at(tick, x_axis)}" y="100%" dy="18" text-anchor="middle">{label}</text>'
        )
    for tick, label in zip(y_axis, tick_labels(y_axis, chart.y_kind), strict=True):
        marks.append(line("grid", x_axis[0], x_axis[-1], tick, tick))
        marks.append(f'<text x="-8" y="{_at(tick, down)}" dy="4" text-anchor="end">{label}</text>')
    marks.append(f'<text x="50%" y="100%" dy="38" text-anchor="middle">{chart.x_axis}</text>')
    for place, other in enumerate(chart.beside):
        marks += [line("other", a.x.mean, b.x.mean, a.y.mean, b.y.mean) for a, b in pairwise(other)]
        left, top = _at(other[place].x.mean, x_axis), _at(other[place].y.mean, down)
        marks.append(f'<circle class="open" cx="{left}" cy="{top}" r="8"/>')
    if chart.joined:
        pairs = pairwise(chart.points)
        marks += [line("path", a.x.mean, b.x.mean, a.y.mean, b.y.mean) for a, b in pairs]
    for point, (across, up) in zip(chart.points, label_sides(chart), strict=True):
        x, y = point.x, point.y
        left, top = _at(x.mean, x_axis), _at(y.mean, down)
        kind = "filled" if point.filled else "open"
        marks += [
            line("interval", x.low, x.high, y.mean, y.mean),
            line("interval", x.mean, x.mean, y.low, y.high),
            f'<circle class="{kind}" cx="{left}" cy="{top}" r="5"/>',
            f'<text class="label" x="{left}" y="{top}" dx="{7 * across}" dy="{5 - 13 * up}" '
            f'text-anchor="{("middle", "start", "end")[across]}">{text(point.label)}</text>',
        ]
    key = [_INTERVAL_KEY] if chart.uncertain else []
    for label, kind in zip(chart.key or (), ("filled", "open"), strict=False):
        key.append(f'<span><i class="key-{kind}"></i>{label}</span>')
    return (
        f'<figure class="scatter">{_caption(chart.y_axis, key)}<div><svg role="img" '
        f'aria-label="{chart.y_axis} against {chart.x_axis.lower()}; the table below has the '
        f'figures">{"".join(marks)}</svg></div></figure>'
    )


def _caption(title: str, key: Sequence[str]) -> str:
    return f"<figcaption><b>{text(title)}</b>{''.join(key)}</figcaption>"
