"""The seeds' names in the picture of the network, each where it hides least."""

from collections.abc import Sequence

from fairim_torch.report.page.markup import text

# More labels than this cover the picture.
_MOST_LABELLED = 30
# Ids that are bare numbers tell a reader little, and more than these look like a pile.
_MOST_NUMBERED = 12
_LONGEST = 24
# The picture shrinks to a third on a phone, so its labels are set larger, as charts.css says.
_FONT_SIZES = {"off-phone": 20, "on-phone": 32}
# Labels that would cover more of the picture than this are left to the tooltips and the table.
_MOST_COVERED = 0.12
# Half a letter's width and height, as shares of the font's size.
_HALF_LETTER, _HALF_LINE = 0.35, 0.55
_SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))

# A name and the place of its mark.
Seed = tuple[str, int, int]
# Its centre, half its width and half its height.
_Box = tuple[float, float, float, float]


def seed_labels(seeds: Sequence[Seed], radius: float, width: int, height: int) -> str:
    """The labels as SVG, for wide screens and for phones, on those where they fit."""
    most = _MOST_NUMBERED if all(name.isdigit() for name, _, _ in seeds) else _MOST_LABELLED
    letters = sum(min(len(name), _LONGEST) for name, _, _ in seeds)
    return "".join(
        f'<g class="{screen}">{_placed(seeds, font, radius, width, height)}</g>'
        for screen, font in _FONT_SIZES.items()
        if len(seeds) <= most
        and letters * 4 * _HALF_LETTER * _HALF_LINE * font**2 <= _MOST_COVERED * width * height
    )


def _placed(seeds: Sequence[Seed], font: int, radius: float, width: int, height: int) -> str:
    taken: list[_Box] = [(x, y, radius, radius) for _, x, y in seeds]
    labels = []
    for name, x, y in seeds:
        shown = name if len(name) <= _LONGEST else f"{name[: _LONGEST - 3]}..."
        wide, high = font * _HALF_LETTER * len(shown), font * _HALF_LINE
        places = [
            (
                min(max(x + right * (clear + wide), wide), width - wide),
                min(max(y + down * (clear + high), high), height - high),
                wide,
                high,
            )
            for right, down in _SIDES
            for clear in [radius * (0.7 if right and down else 1)]
        ]
        around = (x, y, radius + 2 * wide, radius + 2 * high)
        near = [box for box in taken if _overlap(around, box)]
        best = min(places, key=lambda place: sum(_overlap(place, box) for box in near))
        taken.append(best)
        labels.append(
            f'<text class="label" x="{best[0]:.0f}" y="{best[1]:.0f}">{text(shown)}</text>'
        )
    return "".join(labels)


def _overlap(first: _Box, second: _Box) -> int:
    wide, high = (first[n + 2] + second[n + 2] - abs(first[n] - second[n]) for n in (0, 1))
    return round(max(wide, 0) * max(high, 0))
