"""The seeds' ids in the picture of the network, each where it hides least."""

from collections.abc import Sequence

from fairim_torch.report.page.markup import text

# More labels than this cover the picture.
_MOST_LABELLED = 30
_LONGEST = 24
# The picture shrinks to a third on a phone, so its labels are set larger, as charts.css says.
_FONT_SIZES = {"off-phone": 20, "on-phone": 32}
# At that size a longer id covers its neighbours. The seeds are then numbered, and listed below.
_LONGEST_ON_A_PHONE = 4
# Half a letter's width and height, as shares of the font's size.
_HALF_LETTER, _HALF_LINE = 0.35, 0.55
_SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))

# An id and the place of its mark.
Seed = tuple[str, int, int]
# Its centre, half its width and half its height.
_Box = tuple[float, float, float, float]


def seed_labels(seeds: Sequence[Seed], radius: float, width: int, height: int) -> tuple[str, str]:
    """The labels as SVG, for wide screens and for phones; and the phones' list, as HTML."""
    if len(seeds) > _MOST_LABELLED:
        return "", ""
    on_a_phone, listed = seeds, ""
    if any(len(name) > _LONGEST_ON_A_PHONE for name, _, _ in seeds):
        on_a_phone = [(str(number), x, y) for number, (_, x, y) in enumerate(seeds, 1)]
        entries = "".join(f"<li>{text(name)}</li>" for name, _, _ in seeds)
        listed = f'<ol class="numbered on-phone">{entries}</ol>'
    labels = (
        f'<g class="{screen}">{_placed(shown, _FONT_SIZES[screen], radius, width, height)}</g>'
        for screen, shown in (("off-phone", seeds), ("on-phone", on_a_phone))
    )
    return "".join(labels), listed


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
        best = min(places, key=lambda place: sum(_overlap(place, box) for box in taken))
        taken.append(best)
        labels.append(
            f'<text class="label" x="{best[0]:.0f}" y="{best[1]:.0f}">{text(shown)}</text>'
        )
    return "".join(labels)


def _overlap(first: _Box, second: _Box) -> int:
    wide, high = (first[n + 2] + second[n + 2] - abs(first[n] - second[n]) for n in (0, 1))
    return round(max(wide, 0) * max(high, 0))
