"""The paper's bar charts, with bootstrap intervals."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from experiments.paper.statistics import bootstrap
from experiments.paper.tables import FIGURES

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#999999")
DOTS_PER_INCH = 90


def bars(axes, frame: pd.DataFrame, series: str, figure: str) -> None:
    """A cluster of bars for each choice of groups, and a bar for each value of `series`."""
    clusters, names = list(frame.groups.unique()), list(frame[series].unique())
    width, floor = 0.8 / len(names), float(figure == "price")
    for place, name in enumerate(names):
        own = frame[frame[series] == name].groupby("groups", sort=False)[figure]
        mean, low, high = np.array([bootstrap(values) for _, values in own]).T
        centres = np.array([clusters.index(groups) for groups, _ in own])
        axes.bar(
            centres + (place - (len(names) - 1) / 2) * width,
            mean - floor,
            width,
            bottom=floor,
            yerr=np.maximum([mean - low, high - mean], 0),
            error_kw={"linewidth": 0.8},
            color=COLOURS[place],
            label=name,
        )
    axes.set_xticks(range(len(clusters)), [groups.replace("+", " +\n") for groups in clusters])
    axes.tick_params(labelsize=8.5)
    axes.spines[["top", "right"]].set_visible(False)
    if FIGURES[figure][1].endswith("%"):
        axes.yaxis.set_major_formatter(PercentFormatter(1))


def panels(path: Path, title: str, series: str, parts: list[tuple[str, pd.DataFrame, str]]) -> None:
    """`parts` holds each panel's title, its runs and its figure."""
    picture = Figure((4 * len(parts), 3.5), layout="constrained")
    row = picture.subplots(1, len(parts))
    for axes, (name, frame, figure) in zip(row, parts, strict=True):
        bars(axes, frame, series, figure)
        axes.set_title(name, fontsize=10)
    handles, labels = row[0].get_legend_handles_labels()
    picture.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    picture.suptitle(title, fontsize=11)
    picture.savefig(path, dpi=DOTS_PER_INCH)


def by_attribute(path: Path, title: str, frame: pd.DataFrame) -> None:
    figures = "violation", "min_fraction", "price"
    panels(path, title, "concept", [(FIGURES[figure][0], frame, figure) for figure in figures])


def by_solver(path: Path, title: str, frame: pd.DataFrame) -> None:
    shown = ("dc", "violation"), ("dc", "influence"), ("maximin", "min_fraction")
    parts = [(f"{c}: {FIGURES[f][0]}", frame[frame.concept == c], f) for c, f in shown]
    if all(len(own) for _, own, _ in parts):
        panels(path, title, "solver", parts)
