"""A small network as inline SVG: a mark a person, whose colour and shape tell the group."""

import math
from collections.abc import Sequence

from fairim_torch.errors import counted
from fairim_torch.records import GroupResult, GroupSize, Sketch
from fairim_torch.report.formats import percent
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.page.labels import seed_labels
from fairim_torch.report.page.markup import paragraph, text

Groups = Sequence[GroupResult | GroupSize]

_WIDTH, _HEIGHT, _MARGIN = 1000, 700, 22
# More links than this are a grey blur, and only make the page heavy.
_LINKS_DRAWN = 5000
# Shapes of about equal area, as (corners, turn in steps, radius of every second corner, scale).
# charts.css gives each a colour, so that neither carries the group alone.
_SHAPES = (
    (12, 0.0, 1.0, 1.02),  # circle
    (3, 0.0, 1.0, 1.45),  # triangle
    (4, 0.5, 1.0, 1.25),  # square
    (4, 0.0, 1.0, 1.3),  # diamond
    (3, 0.5, 1.0, 1.45),  # triangle, point down
    (10, 0.0, 0.5, 1.45),  # star
    (8, 1.0, 0.5, 1.45),  # cross
)
# How many groups a picture tells apart.
LOOKS = len(_SHAPES)
# The grey circle, for people in no group or in one past those that have a shape.
_REST = LOOKS
# Of the full radius: someone who is never reached, someone who always is, someone whose
# chance is not known, and a seed.
_SMALLEST, _LARGEST, _PLAIN, _SEED = 0.62, 1.45, 0.9, 1.6


def people_picture(sketch: Sketch, groups: Groups, people: int | None = None) -> str:
    """A sketch of people as HTML, with all its text escaped. It needs `chart_styles`.

    Marks grow with the chance of being reached, if the sketch has any chances. `people` is the size
    of the whole network, where the sketch is a part of it.
    """
    # Only now, so that the command's help does not wait for numpy.
    import numpy as np

    from fairim_torch.report.page.layout import place, thinned

    count, names, sized = len(sketch.labels), GroupNames(groups), any(sketch.reach)
    links = np.array(sketch.links, dtype=np.int64).reshape(-1, 3)[:, :2]
    links = links[links[:, 0] != links[:, 1]]
    ties, links = len(links), thinned(links, count, _LINKS_DRAWN)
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
        tip = f"{sketch.labels[point]}{member}{f': {percent(chance, 1)}' * sized}"
        size = _SMALLEST + (_LARGEST - _SMALLEST) * max(chance, 0) ** 0.5 if sized else _PLAIN
        size = _SEED if is_seed else size
        look = looks.get(group, _REST if groups else 0)
        marks.append(_mark(look, spots[point], radius * size, bool(is_seed), tip))

    height = round(room[1] + 2 * _MARGIN)
    seeds = [(sketch.labels[n], x, y) for n, (x, y) in enumerate(spots) if sketch.seeds[n]]
    labels = seed_labels(seeds, radius * _SEED * 1.2, _WIDTH, height)
    notes = ["The larger a mark, the likelier that person is reached."] * sized
    if not names.shared_heading or sum(group.size for group in groups) > (people or count):
        notes.append("Someone in several groups is drawn in the first.")
    if people and count < people:
        whom = "the chosen and their contacts" if seeds else "the best connected"
        notes.append(f"Only {count:,} of the {people:,} people are drawn, {whom} first.")
    if len(links) < ties:
        notes.append(f"Only {len(links):,} of the ties are drawn.")
    return (
        f'<div class="chart"><figure class="network">{_key(sketch, groups, looks)}'
        f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="'
        f'{counted(count, "person", "people")} and their ties"><path class="ties" d="{path}"/>'
        f"{''.join(marks)}{labels}</svg></figure>"
        f"{paragraph(' '.join(notes), 'note') if notes else ''}</div>"
    )


def _looks(sketch: Sketch, groups: Groups) -> dict[int, int]:
    """A look for each group drawn. Where there are too many, the least reached get them.

    Before anything is solved, the largest do.
    """
    rank = [one.fraction if isinstance(one, GroupResult) else -one.size for one in groups]
    least_reached = sorted(set(sketch.group) - {-1}, key=lambda n: (rank[n], n))
    # The first looks are the calmest, and suit the largest groups.
    by_size = sorted(least_reached[:_REST], key=lambda n: (-groups[n].size, n))
    return {group: look for look, group in enumerate(by_size)}


def _key(sketch: Sketch, groups: Groups, looks: dict[int, int]) -> str:
    names = GroupNames(groups[n] for n in sorted(looks))
    entries = [(names.brief(groups[n].name), looks[n], False) for n in sorted(looks)]
    if groups and (rest := set(sketch.group) - looks.keys()):
        entries.append(("in no group" if rest == {-1} else "everyone else", _REST, False))
    if any(sketch.seeds):
        entries.append(("outlined: chosen", _REST if groups else 0, True))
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
    title = f"<title>{text(tip)}</title>" if tip else ""
    return f'<polygon class="{kind} look{look}" points="{" ".join(points)}">{title}</polygon>'
