"""The seeds' ids in the picture of the network, each where it hides least."""

from collections.abc import Sequence

from fairim_torch.report.page.markup import text

# More labels than this cover the picture.
_MOST_LABELLED = 20
_LONGEST = 24
# Half a letter's width and height, at the size that page.css sets.
_HALF_LETTER, _HALF_LINE = 5.5, 11

# Its centre, half its width and half its height.
_Box = tuple[float, float, float, float]


def seed_labels(seeds: Sequence[tuple[str, int, int]], radius: float, width: int) -> list[str]:
    """A label for each (id, x, y): above its mark, else below, to the right or to the left."""
    if len(seeds) > _MOST_LABELLED:
        return []
    taken: list[_Box] = [(x, y, radius, radius) for _, x, y in seeds]
    labels = []
    for name, x, y in seeds:
        shown = name if len(name) <= _LONGEST else f"{name[: _LONGEST - 3]}..."
        half = _HALF_LETTER * len(shown)
        up, across = radius + _HALF_LINE, radius + half + 2
        places = [
            (min(max(x + right, half), width - half), y + down, half, _HALF_LINE)
            for right, down in ((0, -up), (0, up), (across, 0), (-across, 0))
            if y + down >= _HALF_LINE
        ]
        best = min(places, key=lambda place: sum(_overlap(place, box) for box in taken))
        taken.append(best)
        labels.append(
            f'<text class="label" x="{best[0]:.0f}" y="{best[1]:.0f}" dy="6">{text(shown)}</text>'
        )
    return labels


def _overlap(first: _Box, second: _Box) -> int:
    wide, high = (first[n + 2] + second[n + 2] - abs(first[n] - second[n]) for n in (0, 1))
    return round(max(wide, 0) * max(high, 0))
