"""A large network as inline SVG: its groups on a ring, with their seeds and their reach."""

import math
from bisect import bisect_right
from collections.abc import Collection, Sequence
from itertools import pairwise

from fairim_torch.errors import counted
from fairim_torch.records import GroupResult, Sketch
from fairim_torch.report.charts import tick_labels, ticks
from fairim_torch.report.formats import percent, share_decimals
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.page.markup import paragraph, text

# More circles than this do not fit on the ring.
_GROUPS_DRAWN = 48
# The room around the ring for names, and the letters that fit in it on a phone.
_NAME_ROOM, _LONGEST_NAME = 215, 14
# More names than these would run into each other unless they point away from the centre.
_MOST_LEVEL_NAMES = 10
# One hue from light to dark, which reads the same in grey; the classes shade0 to shade4.
_SHADES = 5


def groups_picture(sketch: Sketch, groups: Sequence[GroupResult]) -> str:
    """A sketch of groups as HTML, with a list of their figures below it."""
    names = GroupNames(groups)
    by_size = sorted(range(len(sketch.labels)), key=lambda point: -sketch.sizes[point])
    shown = sorted(by_size[:_GROUPS_DRAWN])
    widest = min(52.0, 0.46 * 2 * 240 * math.sin(math.pi / max(len(shown), 2)))
    ring = min(240, 130 + 14 * len(shown))
    half = ring + widest + _NAME_ROOM
    high = half if len(shown) > _MOST_LEVEL_NAMES else ring + widest + 44
    angles = {point: 2 * math.pi * turn / len(shown) for turn, point in enumerate(shown)}

    def spot(point: int, distance: float) -> tuple[int, int]:
        return round(distance * math.sin(angles[point])), round(-distance * math.cos(angles[point]))

    strongest = _strongest(sketch.links, angles.keys())
    marks = [
        '<path class="flow" stroke-width="{:.1f}" d="M{} {}Q0 0 {} {}"/>'.format(
            0.6 + widest / 4 * arcs / max(strongest[0][0], 1), *spot(a, ring), *spot(b, ring)
        )
        for arcs, a, b in strongest
    ]
    steps = _reach_steps([sketch.reach[point] for point in shown])
    decimals = share_decimals(sketch.reach)
    entries = []
    for point in shown:
        size, seeds, reach = sketch.sizes[point], sketch.seeds[point], sketch.reach[point]
        radius = max(widest * math.sqrt(size / max(sketch.sizes[by_size[0]], 1)), 6)
        shade = bisect_right(steps[1:-1], reach) * (_SHADES - 1) // max(len(steps) - 2, 1)
        figures = (
            f"{counted(size, 'person', 'people')}, {seeds:,} chosen, "
            f"{percent(reach, decimals)} reached"
        )
        label = names.brief(sketch.labels[point])
        name, (x, y) = text(label), spot(point, ring)
        marks.append(
            f'<circle class="shade{shade}" cx="{x}" cy="{y}" r="{radius:.1f}"><title>{name}: '
            f"{figures}</title></circle>"
        )
        marks.append(_name(label, angles[point], ring + radius + 8, len(shown) > _MOST_LEVEL_NAMES))
        if seeds:
            marks.append(_diamond(*spot(point, ring - radius), min(4 + 2 * seeds**0.5, 18)))
        entries.append(f"<li>{name} <span>{figures}</span></li>")

    labels = tick_labels(steps, "share")
    key = _key([f"{a[:-1]} to {b}" for a, b in pairwise(labels)])
    note = "Circles are groups, sized by their people. Lines are the strongest ties between them."
    if len(shown) < len(by_size):
        note += f" The {len(shown)} largest of {len(by_size):,} are drawn."
    return (
        f'<div class="chart">{paragraph(note)}<figure class="network ring">{key}'
        f'<svg viewBox="{-half:.0f} {-high:.0f} {2 * half:.0f} {2 * high:.0f}" role="img" '
        f'aria-label="The groups and their ties">{"".join(marks)}</svg></figure>'
        f"<h3>{text(names.shared_heading or 'Group')}</h3>"
        f'<ul class="groups">{"".join(entries)}</ul></div>'
    )


def _name(label: str, angle: float, distance: float, turned: bool) -> str:
    """A name beside the ring, at `angle` clockwise from the top."""
    if len(label) > _LONGEST_NAME:
        label = f"{label[: _LONGEST_NAME - 6]}…{label[-5:]}"
    across, down = math.sin(angle), -math.cos(angle)
    x, y, anchor = distance * across, distance * down, "start" if across >= 0 else "end"
    turn = math.degrees(angle) + (-90 if across >= 0 else 90) if turned else 0
    if not turned and abs(across) < 0.1:
        y, anchor = y + 12 * down, "middle"
    return (
        f'<text transform="translate({x:.0f} {y:.0f}) rotate({turn:.0f})" text-anchor="{anchor}">'
        f"{text(label)}</text>"
    )


def _strongest(
    links: Sequence[tuple[int, int, int]], points: Collection[int]
) -> list[tuple[int, int, int]]:
    """(arcs, point, point) for the heaviest links and for each point's own, heaviest first."""
    between = sorted((n, a, b) for a, b, n in links if a != b and a in points and b in points)
    own = {point: link for link in between for point in link[1:]}
    return sorted({*between[-2 * len(points) :], *own.values()}, reverse=True)


def _reach_steps(shares: Sequence[float]) -> list[float]:
    """Round edges of at most as many bands as there are shades."""
    low, high = min(shares), max(shares)
    steps = ticks(low, high)
    return steps if len(steps) <= _SHADES + 1 else ticks(low, high, 1.5 * (steps[1] - steps[0]))


def _diamond(x: int, y: int, size: float) -> str:
    r = round(size)
    return f'<path class="seed" d="M{x} {y - r}l{r} {r} {-r} {r} {-r} {-r}z"/>'


def _key(bands: Sequence[str]) -> str:
    last = max(len(bands) - 1, 1)
    shades = "".join(
        f'<span><span class="swatch key-shade shade{band * (_SHADES - 1) // last}"></span>'
        f"{name}</span>"
        for band, name in enumerate(bands)
    )
    diamond = '<span><span class="swatch key-seed"></span>people chosen</span>'
    return f"<figcaption><b>Share reached</b>{shades}{diamond}</figcaption>"
