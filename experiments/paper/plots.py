"""The paper's bar charts, with bootstrap intervals."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter, PercentFormatter

from experiments.paper.plan import BECKER, BSM, OURS, YOUTH
from experiments.paper.statistics import bootstrap
from experiments.paper.tables import FIGURES

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#999999")
# A peer's colour, and a method's marker by the problem that it solves.
ENTRANTS = {OURS: COLOURS[0], BSM: COLOURS[1], BECKER: COLOURS[2]}
MARKERS = {
    "ours: maximin": "o",
    "ours: floor": "s",
    "ours: lottery": "^",
    "Wang: Saturate": "o",
    "Wang: BSM-TSGreedy": "D",
    "Wang: BSM-Saturate": "s",
    "Becker: set lottery": "^",
    "Becker: node lottery": "v",
}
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


def by_setting(path: Path, title: str, frame: pd.DataFrame) -> None:
    frame = frame.sort_values(["p", "k"], kind="stable")
    settings = [f"k = {k}\np = {p}" for k, p in zip(frame.k, frame.p, strict=True)]
    by_attribute(path, title, frame.assign(groups=settings))


def by_solver(path: Path, title: str, frame: pd.DataFrame) -> None:
    shown = ("dc", "violation"), ("dc", "influence"), ("maximin", "min_fraction")
    parts = [(f"{c}: {FIGURES[f][0]}", frame[frame.concept == c], f) for c, f in shown]
    if all(len(own) for _, own, _ in parts):
        panels(path, title, "solver", parts)


def against_exact(path: Path, title: str, frame: pd.DataFrame) -> None:
    """A dot for each case. Where demands cannot be met the objective is no share, so none."""
    frame = frame[frame.objective != "mean_violation"]
    picture = Figure((8, 2.2), layout="constrained")
    axes = picture.subplots()
    axes.scatter(frame.default_value / frame.bound, frame.concept, color=COLOURS[0], alpha=0.4)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("the default solver's value, as a share of the integer program's bound")
    axes.set_title(title, fontsize=11)
    axes.margins(y=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    picture.savefig(path, dpi=DOTS_PER_INCH)


def peers(path: Path, frame: pd.DataFrame) -> None:
    """The worst fraction against time, with a panel for each choice of groups."""
    cases = frame.groupby(["dataset", "groups"], sort=False)
    picture, legend = Figure((12, 3.8), layout="constrained"), {}
    row = picture.subplots(1, len(cases), sharex=True, squeeze=False)[0]
    for axes, ((dataset, groups), case) in zip(row, cases, strict=True):
        for (solver, method), own in case[case.lists > 0].groupby(["solver", "method"], sort=False):
            style = {"color": ENTRANTS[solver], "marker": MARKERS[method]}
            legend[method] = axes.scatter(own.spent.mean(), own.min_fraction.mean(), **style)
        networks = "Youth (generated)" if dataset == YOUTH else "Antelope Valley"
        axes.set_title(f"{networks}\n{groups}", fontsize=10)
        axes.set(xscale="log", xlabel="CPU seconds")
        axes.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.margins(0.1)
        axes.spines[["top", "right"]].set_visible(False)
    row[0].set_ylabel("the referee's worst fraction")
    picture.legend(legend.values(), legend, loc="outside lower center", ncols=3, frameon=False)
    picture.savefig(path, dpi=DOTS_PER_INCH)
