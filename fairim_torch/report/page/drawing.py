"""The network as inline SVG, with the seeds and the reach marked."""

import math
from bisect import bisect_right
from collections.abc import Collection, Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from fairim_torch.errors import counted
from fairim_torch.records import GroupResult, Sketch
from fairim_torch.report.charts import tick_labels, ticks
from fairim_torch.report.formats import percent, share_decimals
from fairim_torch.report.page.labels import seed_labels
from fairim_torch.report.page.layout import place
from fairim_torch.report.page.markup import paragraph, text

_WIDTH, _HEIGHT, _MARGIN = 1000, 700, 18
# More links than this are a grey blur, and only make the page heavy.
_LINKS_DRAWN = 5000
# More circles than this do not fit on the ring.
_GROUPS_DRAWN = 48
# As the list under the ring counts. Numbers would be confused with groups named by numbers.
_LETTERS = [*ascii_uppercase, *(f"A{letter}" for letter in ascii_uppercase)]
# One hue from light to dark, which reads the same in grey; the classes shade0 to shade4.
_SHADES = 5
_CHANCE_EDGES = (0.02, 0.05, 0.15, 0.4)


def network_figure(sketch: Sketch, groups: Sequence[GroupResult]) -> str:
    return _people(sketch, groups) if sketch.level == "people" else _groups(sketch)


def _people(sketch: Sketch, groups: Sequence[GroupResult]) -> str:
    count = len(sketch.labels)
    links = np.array(sketch.links, dtype=np.int64).reshape(-1, 3)[:, :2]
    links = links[links[:, 0] != links[:, 1]]
    ties, links = len(links), _thinned(links, count)
    radius = round(min(11, 3 + 55 / count**0.5), 1)
    # A handful of people would look lost across the whole width.
    room = np.array([_WIDTH - 2 * _MARGIN, _HEIGHT - 2 * _MARGIN]) * min(1, 0.3 + count / 60)
    corner = np.array([(_WIDTH - room[0]) / 2, _MARGIN])
    places = place(count, links, _WIDTH / _HEIGHT, 2.8 * radius / room[1])
    spots = (places * room + corner).round().astype(int).tolist()
    pens = [f"{x} {y}" for x, y in spots]
    path = "".join(f"M{pens[a]}L{pens[b]}" for a, b in links.tolist())

    edges = _chance_edges([r for r, s in zip(sketch.reach, sketch.seeds, strict=True) if not s])
    marks = []
    # Seeds go on top, then the likeliest to be reached.
    for point in sorted(range(count), key=lambda n: (sketch.seeds[n], sketch.reach[n])):
        (x, y), chance, group = spots[point], sketch.reach[point], sketch.group[point]
        member = f", {groups[group].name}" if group >= 0 else ""
        tip = f"<title>{text(f'{sketch.labels[point]}{member}: {percent(chance, 1)}')}</title>"
        if sketch.seeds[point]:
            marks.append(_diamond(x, y, radius + 5, tip))
        else:
            shade = bisect_right(edges, chance)
            marks.append(
                f'<circle class="shade{shade}" cx="{x}" cy="{y}" r="{radius}">{tip}</circle>'
            )

    seeds = [(sketch.labels[n], x, y) for n, (x, y) in enumerate(spots) if sketch.seeds[n]]
    marks += seed_labels(seeds, radius + 5, _WIDTH)

    labels = [f"{100 * edge:.3g}%" for edge in edges]
    names = [f"under {labels[0]}", *(f"{a[:-1]} to {b}" for a, b in pairwise(labels))]
    key = _key("Chance of being reached", [*names, f"{labels[-1]} or more"], "seed")
    note = f"Only {len(links):,} of the ties are drawn."
    return (
        f'<figure class="network">{key}<svg viewBox="0 0 {_WIDTH} {room[1] + 2 * _MARGIN:.0f}" '
        f'role="img" aria-label="{counted(count, "person", "people")} and their ties, with the '
        f'seeds marked"><path class="ties" d="{path}"/>{"".join(marks)}</svg></figure>'
        f"{paragraph(note, 'detail') if len(links) < ties else ''}"
    )


def _thinned(links: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Drop links between well-connected people first, so that nobody is drawn as a loner."""
    if len(links) <= _LINKS_DRAWN:
        return links
    fewer_ties = np.bincount(links.ravel(), minlength=count)[links].min(axis=1)
    scattered = np.arange(len(links)) * 0.618034 % 1
    return links[np.argsort((fewer_ties - 1) * scattered, kind="stable")[:_LINKS_DRAWN]]


def _chance_edges(chances: Sequence[float]) -> Sequence[float]:
    """Where most people are likely to be reached, the differences lie among the high chances."""
    likely = sum(chance >= _CHANCE_EDGES[-1] for chance in chances)
    return (0.2, 0.4, 0.6, 0.8) if 3 * likely > len(chances) else _CHANCE_EDGES


def _groups(sketch: Sketch) -> str:
    by_size = sorted(range(len(sketch.labels)), key=lambda point: -sketch.sizes[point])
    shown = sorted(by_size[:_GROUPS_DRAWN])
    widest = min(52.0, 0.46 * 2 * 240 * math.sin(math.pi / max(len(shown), 2)))
    ring = min(240, 130 + 14 * len(shown))
    half = ring + widest + 44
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
    for letter, point in zip(_LETTERS, shown, strict=False):
        size, seeds, reach = sketch.sizes[point], sketch.seeds[point], sketch.reach[point]
        radius = max(widest * math.sqrt(size / max(sketch.sizes[by_size[0]], 1)), 6)
        shade = bisect_right(steps[1:-1], reach) * (_SHADES - 1) // max(len(steps) - 2, 1)
        figures = (
            f"{counted(size, 'person', 'people')}, {counted(seeds, 'seed')}, "
            f"{percent(reach, decimals)} reached"
        )
        name = text(sketch.labels[point])
        (x, y), (u, v) = spot(point, ring), spot(point, ring + radius + 20)
        marks.append(
            f'<circle class="shade{shade}" cx="{x}" cy="{y}" r="{radius:.1f}"><title>{name}: '
            f'{figures}</title></circle><text x="{u}" y="{v}" dy="7">{letter}</text>'
        )
        if seeds:
            marks.append(_diamond(*spot(point, ring - radius), min(4 + 2 * seeds**0.5, 18)))
        entries.append(f"<li>{name} <span>{figures}</span></li>")

    labels = tick_labels(steps, "share")
    key = _key("Share reached", [f"{a[:-1]} to {b}" for a, b in pairwise(labels)], "seeds")
    note = "Circles are groups, sized by their people. Lines are the strongest ties between them."
    if len(shown) < len(by_size):
        note += f" The {len(shown)} largest of {len(by_size):,} are drawn."
    return (
        f'{paragraph(note)}<figure class="network ring">{key}<svg viewBox="{-half:.0f} {-half:.0f} '
        f'{2 * half:.0f} {2 * half:.0f}" role="img" aria-label="The groups and their ties">'
        f'{"".join(marks)}</svg></figure><ol class="groups">{"".join(entries)}</ol>'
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


def _diamond(x: int, y: int, size: float, tip: str = "") -> str:
    r = round(size)
    return f'<path class="seed" d="M{x} {y - r}l{r} {r} {-r} {r} {-r} {-r}z">{tip}</path>'


def _key(title: str, bands: Sequence[str], seed: str) -> str:
    shades = "".join(
        f'<span><i class="key-shade shade{band * (_SHADES - 1) // max(len(bands) - 1, 1)}"></i>'
        f"{name}</span>"
        for band, name in enumerate(bands)
    )
    diamond = f'<span><i class="key-seed"></i>{seed}</span>'
    return f"<figcaption><b>{title}</b>{shades}{diamond}</figcaption>"
