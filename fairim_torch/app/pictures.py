"""Where the marks of the network picture and of the trade-off chart go. Templates draw them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from fairim_torch import Result
from fairim_torch.app.reading import AttributeView, Dataset
from fairim_torch.report.page.layout import place

WIDTH, HEIGHT, _MARGIN = 800, 560, 36
# More than these are a blot. The best connected are drawn.
MOST_PEOPLE, _MOST_TIES = 500, 3000
# The shapes and colours in picture.html. Smaller groups share the last.
LOOKS = 7


@dataclass(frozen=True)
class Mark:
    x: int
    y: int
    id: str
    look: int
    # Their place on the list, from 1; 0 for everyone else.
    number: int


@dataclass(frozen=True)
class NetworkPicture:
    ties: str
    marks: Sequence[Mark]
    key: Sequence[tuple[str, int]]
    radius: float
    size: tuple[int, int] = (WIDTH, HEIGHT)


def network_picture(
    dataset: Dataset, attribute: AttributeView | None, listed: Sequence[str] = ()
) -> NetworkPicture:
    numbers = {who: number for number, who in enumerate(listed, 1)}
    drawn, links = _drawn(dataset, numbers)
    radius = min(9.0, 3 + 45 / len(drawn) ** 0.5)
    room = np.array([WIDTH, HEIGHT]) - 2 * _MARGIN
    places = place(len(drawn), links, WIDTH / HEIGHT, 3.6 * radius / room[1])
    spots = (places * room + _MARGIN).round().astype(int).tolist()
    sizes = attribute.sizes if attribute else {}
    largest = sorted(sizes, key=lambda label: -sizes[label])[:LOOKS]
    cells = dataset.network[attribute.name] if attribute and sizes else None
    marks = [
        Mark(x, y, who, _look(cells[person], largest) if cells else 0, numbers.get(who, 0))
        for person, (x, y) in zip(drawn.tolist(), spots, strict=True)
        for who in [dataset.ids[person]]
    ]
    key = [(label, look) for look, label in enumerate(largest)]
    if any(mark.look == LOOKS for mark in marks):
        key.append(("everyone else", LOOKS))
    ties = "".join("M{} {}L{} {}".format(*spots[a], *spots[b]) for a, b in links.tolist())
    return NetworkPicture(ties, sorted(marks, key=lambda mark: mark.number), key, radius)


def _drawn(dataset: Dataset, listed: dict[str, int]) -> tuple[NDArray, NDArray]:
    """The people to draw, and the ties among them by their place in that order. (P,), (L, 2)."""
    arcs, count = dataset.network.edge_index.numpy(), len(dataset.ids)
    claim = np.bincount(arcs.ravel(), minlength=count)
    claim[[person for person, who in enumerate(dataset.ids) if who in listed]] += arcs.size + 1
    drawn = np.sort(np.argsort(-claim, kind="stable")[:MOST_PEOPLE])
    position = np.full(count, -1)
    position[drawn] = np.arange(len(drawn))
    ends = position[arcs]
    links = np.unique(np.sort(ends[:, (ends >= 0).all(0)].T), axis=0)
    return drawn, links[:: 1 + len(links) // _MOST_TIES]


def _look(cell: str, labels: Sequence[str]) -> int:
    """By the cell's group, or by the first of several."""
    folded = [" ".join(label.casefold().split()) for label in labels]
    for part in [cell or "unknown", *re.split("[;|,]", cell)]:
        if (name := " ".join(part.casefold().split())) in folded:
            return folded.index(name)
    return LOOKS


@dataclass(frozen=True)
class Axis:
    """Places are percentages of the chart's side."""

    places: Sequence[float]
    ticks: Sequence[tuple[float, str]]


def trade_off_axes(results: Sequence[Result]) -> tuple[Axis, Axis]:
    return (
        _axis([100 * (each.min_fraction or 0) for each in results], "%"),
        _axis([each.influence.mean for each in results], ""),
    )


def _axis(values: Sequence[float], unit: str) -> Axis:
    ticks = list(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(min(values), max(values)))

    def at(value: float) -> float:
        return round(float(100 * (value - ticks[0]) / (ticks[-1] - ticks[0])), 2)

    return Axis(list(map(at, values)), [(at(tick), f"{tick:,.7g}{unit}") for tick in ticks])
