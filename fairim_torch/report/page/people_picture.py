"""A small network as inline SVG: a mark a person, whose colour and shape tell the group."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fairim_torch.errors import counted
from fairim_torch.records import GroupResult, Sketch
from fairim_torch.report.formats import percent
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.page.labels import seed_labels
from fairim_torch.report.page.layout import place
from fairim_torch.report.page.markup import paragraph, text

_WIDTH, _HEIGHT, _MARGIN = 1000, 700, 22
# More links than this are a grey blur, and only make the page heavy.
_LINKS_DRAWN = 5000
# Shapes of about equal area, as (corners, turn in steps, radius of every second corner, scale).
# page.css gives each a colour, so that neither carries the group alone.
_SHAPES = (
    (12, 0.0, 1.0, 1.02),  # circle
    (3, 0.0, 1.0, 1.45),  # triangle
    (4, 0.5, 1.0, 1.25),  # square
    (4, 0.0, 1.0, 1.3),  # diamond
    (3, 0.5, 1.0, 1.45),  # triangle, point down
    (10, 0.0, 0.5, 1.45),  # star
    (8, 1.0, 0.5, 1.45),  # cross
)
# The grey circle, for people in no group or in one past those that have a shape.
_REST = len(_SHAPES)
# Of the full radius: someone who is never reached, someone who always is, and a seed.
_SMALLEST, _LARGEST, _SEED = 0.62, 1.45, 1.6


def people_picture(sketch: Sketch, groups: Sequence[GroupResult]) -> str:
    count, names = len(sketch.labels), GroupNames(groups)
    links = np.array(sketch.links, dtype=np.int64).reshape(-1, 3)[:, :2]
    links = links[links[:, 0] != links[:, 1]]
    ties, links = len(links), _thinned(links, count)
    radius = min(12, 4 + 60 / count**0.5)
    # A handful of people would look lost across the whole width.
    room = np.array([_WIDTH - 2 * _MARGIN, _HEIGHT - 2 * _MARGIN]) * min(1, 0.3 + count / 60)
    corner = np.array([(_WIDTH - room[0]) / 2, _MARGIN])
    places = place(count, links, _WIDTH / _HEIGHT, 2.8 * radius / room[1])
    spots = (places * room + corner).round().astype(int).tolist()
    pens = [f"{x} {y}" for x, y in spots]
    path = "".join(f"M{pens[a]}L{pens[b]}" for a, b in links.tolist())

    looks = _looks(sketch, groups)
    marks = []
    # Seeds go on top, then the likeliest to be reached.
    for point in sorted(range(count), key=lambda n: (sketch.seeds[n], sketch.reach[n])):
        chance, group, is_seed = sketch.reach[point], sketch.group[point], sketch.seeds[point]
        member = f", {names.brief(groups[group].name)}" if group >= 0 else ""
        tip = f"<title>{text(f'{sketch.labels[point]}{member}: {percent(chance, 1)}')}</title>"
        size = _SEED if is_seed else _SMALLEST + (_LARGEST - _SMALLEST) * max(chance, 0) ** 0.5
        look = looks.get(group, _REST if groups else 0)
        marks.append(_mark(look, spots[point], radius * size, bool(is_seed), tip))

    height = round(room[1] + 2 * _MARGIN)
    seeds = [(sketch.labels[n], x, y) for n, (x, y) in enumerate(spots) if sketch.seeds[n]]
    labels, numbered = seed_labels(seeds, radius * _SEED * 1.2, _WIDTH, height)
    notes = ["The larger a mark, the likelier that person is reached."]
    if not names.shared_heading or sum(group.size for group in groups) > count:
        notes.append("Someone in several groups is drawn in the first.")
    if len(links) < ties:
        notes.append(f"Only {len(links):,} of the ties are drawn.")
    return (
        f'<figure class="network">{_key(sketch, groups, looks)}<svg viewBox="0 0 {_WIDTH} {height}"'
        f' role="img" aria-label="{counted(count, "person", "people")} and their ties, with the '
        f'groups and seeds marked"><path class="ties" d="{path}"/>{"".join(marks)}{labels}</svg>'
        f"</figure>{numbered}{paragraph(' '.join(notes), 'detail')}"
    )


def _looks(sketch: Sketch, groups: Sequence[GroupResult]) -> dict[int, int]:
    """A look for each group drawn. Where there are too many, the least reached get them."""
    least_reached = sorted(set(sketch.group) - {-1}, key=lambda n: (groups[n].fraction, n))
    # The first looks are the calmest, and suit the largest groups.
    by_size = sorted(least_reached[:_REST], key=lambda n: (-groups[n].size, n))
    return {group: look for look, group in enumerate(by_size)}


def _key(sketch: Sketch, groups: Sequence[GroupResult], looks: dict[int, int]) -> str:
    names = GroupNames(groups[n] for n in sorted(looks))
    entries = [(names.brief(groups[n].name), looks[n], False) for n in sorted(looks)]
    if groups and (rest := set(sketch.group) - looks.keys()):
        entries.append(("in no group" if rest == {-1} else "everyone else", _REST, False))
    entries.append(("outlined: a seed", _REST if groups else 0, True))
    spans = "".join(
        f'<span><svg class="key" viewBox="-9 -9 18 18" aria-hidden="true">'
        f"{_mark(look, (0, 0), 6, is_seed)}</svg>{text(label)}</span>"
        for label, look, is_seed in entries
    )
    heading = (names.shared_heading or "Group") if looks else "People"
    return f"<figcaption><b>{text(heading)}</b>{spans}</figcaption>"


def _mark(look: int, spot: Sequence[int], radius: float, is_seed: bool, tip: str = "") -> str:
    corners, turn, inner, scale = _SHAPES[look % _REST]
    points = []
    for corner in range(corners):
        angle = 2 * math.pi * (corner + turn) / corners
        reach = radius * scale * (inner if corner % 2 else 1)
        x, y = spot[0] + reach * math.sin(angle), spot[1] - reach * math.cos(angle)
        points.append(f"{x:.1f},{y:.1f}")
    kind = "seed" if is_seed else "person"
    return f'<polygon class="{kind} look{look}" points="{" ".join(points)}">{tip}</polygon>'


def _thinned(links: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Drop links between well-connected people first, so that nobody is drawn as a loner."""
    if len(links) <= _LINKS_DRAWN:
        return links
    fewer_ties = np.bincount(links.ravel(), minlength=count)[links].min(axis=1)
    scattered = np.arange(len(links)) * 0.618034 % 1
    return links[np.argsort((fewer_ties - 1) * scattered, kind="stable")[:_LINKS_DRAWN]]
