"""What the page's charts and pictures show. The report draws them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from fairim_torch import report
from fairim_torch.app.answer import AnswerView, Option
from fairim_torch.app.people import People
from fairim_torch.app.reading import AttributeView, Dataset
from fairim_torch.results import GroupSize, Sketch

# More than these are a blot.
MOST_PEOPLE = 500


def groups_chart(answer: AnswerView, option: Option) -> Markup | None:
    """On one scale for every list, so that the bars can be compared as the slider moves."""
    if (chart := report.group_bars(option.result)) is None:
        return None
    every = filter(None, (report.group_bars(each.result) for each in answer.options))
    end = max(bar.end for each in every for bar in each.bars)
    return Markup(report.chart_html(replace(chart, goal_name=option.promise, end=end)))


def histogram(option: Option) -> Markup | None:
    chart = report.histogram_chart(option.result)
    return Markup(report.chart_html(chart)) if chart else None


def trade_off_chart(answer: AnswerView, option: Option) -> Markup | None:
    """A point for each list on offer, in the slider's order."""
    options = answer.options
    if len(options) < 2:
        return None
    lists = [("Your goal" * (each.point is None), each.result) for each in options]
    line = [place for place, each in enumerate(options) if each.on_frontier]
    return Markup(report.chart_html(report.trade_off(lists, line, options.index(option))))


def network_picture(
    dataset: Dataset, attribute: AttributeView | None, people: People, listed: Sequence[str] = ()
) -> Markup:
    """The people in the groups of one attribute, with those on the list marked."""
    chosen = set(listed)
    on_list = np.array([who in chosen for who in dataset.ids])
    drawn, links = _drawn(dataset.network.edge_index.numpy(), on_list)
    groups, member = [], [-1] * len(drawn)
    if attribute and attribute.sizes:
        groups = [GroupSize(f"{attribute.name}={name}", n) for name, n in attribute.sizes.items()]
        places = {_folded(label): place for place, label in enumerate(attribute.sizes)}
        member = [_group(dataset.network[attribute.name][person], places) for person in drawn]
    sketch = Sketch(
        "people",
        [people(dataset.ids[person]) for person in drawn],
        sizes=[1] * len(drawn),
        seeds=on_list[drawn].astype(int).tolist(),
        reach=[0.0] * len(drawn),
        group=member,
        links=[(a, b, 1) for a, b in links.tolist()],
    )
    return Markup(report.people_picture(sketch, groups, len(dataset.ids)))


def _drawn(arcs: NDArray, on_list: NDArray) -> tuple[list[int], NDArray]:
    """The people to draw, and the ties among them by their place in that order, as (L, 2).

    The list comes first, then its contacts, then the best connected.
    """
    count = len(on_list)
    contact = np.zeros(count, bool)
    contact[arcs[1, on_list[arcs[0]]]] = True
    ties = np.bincount(arcs.ravel(), minlength=count)
    drawn = np.sort(np.lexsort((-ties, ~contact, ~on_list))[:MOST_PEOPLE])
    position = np.full(count, -1)
    position[drawn] = np.arange(len(drawn))
    ends = position[arcs]
    return drawn.tolist(), np.unique(np.sort(ends[:, (ends >= 0).all(0)].T), axis=0)


def _group(cell: str, places: Mapping[str, int]) -> int:
    """The cell's group, or the first of several; -1 for none."""
    parts = map(_folded, [cell or "unknown", *re.split("[;|,]", cell)])
    return next((places[part] for part in parts if part in places), -1)


def _folded(label: str) -> str:
    return " ".join(label.casefold().split())
