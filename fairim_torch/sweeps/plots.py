"""Plots of a sweep: means over its repeats, with 95% intervals."""

import io
import textwrap
import warnings
from collections.abc import Sequence

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import stdtrit

from fairim_torch.sweeps.tables import Sweep

# Runs that differ only in these keys repeat one experiment, so they are averaged.
REPEAT_KEYS = ("seed", "dataset.index")
FIGURES = {
    "influence": "People reached",
    "min_fraction": "Worst group's share reached",
    "mean_violation": "Mean violation of the demands",
    "price_of_fairness": "Price of fairness",
}
SHARES = ("min_fraction", "mean_violation", "fraction")
# An interval over few runs can pass what a figure can be. It is cut there.
RANGES = {"influence": (0, None), "price_of_fairness": (1, None), **dict.fromkeys(SHARES, (0, 1))}
# Okabe and Ito's colours, which colour-blind readers can tell apart; markers differ as well.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^vPX*"
# Past this many rows a plot cannot be read. Its caption then says what it leaves out.
MOST_ROWS = 48
LABEL_WIDTH = 48


def draw(sweep: Sweep) -> dict[str, bytes]:
    """PNG files by name. There are none where no finished run has the figures."""
    repeats = [key for key in sweep.varied if key in REPEAT_KEYS]
    keys = [key for key in sweep.varied if key not in REPEAT_KEYS]
    keys += ["set"] if "set" in sweep.results else []
    files = {}
    # Group names are the user's text: "$x$" is no formula, and a missing glyph no fault.
    style = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, table, plot in (
            ("results.png", sweep.results, _plot_results),
            ("groups.png", sweep.groups, _plot_groups),
        ):
            if "influence" in table:
                figure, left_out = plot(table.dropna(subset="influence"), keys)
                _caption(figure, repeats, table["generated"].any(), left_out)
                figure.savefig(buffer := io.BytesIO(), format="png", dpi=130)
                files[name] = buffer.getvalue()
    return files


def averaged(table: pd.DataFrame, by: Sequence[str], column: str) -> pd.DataFrame:
    """Mean, low and high of `column`: Student's interval over runs, or a lone run's own."""
    rows = []
    for key, runs in table.dropna(subset=column).groupby(list(by), sort=False, dropna=False):
        values = runs[column].to_numpy(float)
        mean = low = high = values.mean()
        if len(values) > 1:
            half = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
            low, high = mean - half, mean + half
        elif f"{column}_low" in runs:
            low, high = runs[f"{column}_low"].iloc[0], runs[f"{column}_high"].iloc[0]
        rows.append([*key, mean, low, high])
    means = pd.DataFrame(rows, columns=[*by, "mean", "low", "high"])
    means[["low", "high"]] = means[["low", "high"]].clip(*RANGES[column])
    return means


def _plot_results(table: pd.DataFrame, keys: Sequence[str]) -> tuple[Figure, bool]:
    """A panel a figure: curves where a number was swept, else a row a setting."""
    columns = [column for column in FIGURES if table[column].notna().any()]
    across = _number_swept(table, keys)
    table = table.assign(setting=_settings(table, [key for key in keys if key != across]))
    settings = list(table["setting"].unique())
    height = 3.8 if across else 1.7 + 0.3 * min(len(settings), MOST_ROWS)
    figure = Figure(figsize=(2.5 + 2.8 * len(columns), height), layout="constrained")
    panels = figure.subplots(1, len(columns), squeeze=False, sharey=not across)[0]
    for axes, column in zip(panels, columns, strict=True):
        axes.set_title(FIGURES[column], fontsize=10)
        if across is None:
            _dots(axes, averaged(table, ["setting"], column), "setting", settings, 0, 0.0)
        else:
            _curves(axes, averaged(table, ["setting", across], column), settings, across)
        if column in SHARES:
            (axes.yaxis if across else axes.xaxis).set_major_formatter(PercentFormatter(1))
    if across and len(settings) > 1:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return figure, len(settings) > MOST_ROWS


def _plot_groups(table: pd.DataFrame, keys: Sequence[str]) -> tuple[Figure, bool]:
    """A row a group, with a mark for each setting; a panel for each value of a swept number."""
    across = _number_swept(table, keys)
    table = table.assign(
        setting=_settings(table, [key for key in keys if key != across]),
        panel=_settings(table, [across]) if across else "",
        fraction_low=table["influence_low"] / table["size"],
        fraction_high=table["influence_high"] / table["size"],
    )
    groups, settings, values = (list(table[c].unique()) for c in ("group", "setting", "panel"))
    left_out = len(groups) > MOST_ROWS or max(len(settings), len(values)) > len(COLOURS)
    settings, values = settings[: len(COLOURS)], values[: len(COLOURS)]
    height = 1.9 + (0.18 + 0.09 * len(settings)) * min(len(groups), MOST_ROWS)
    figure = Figure(figsize=(6.5 + 2.4 * len(values), height), layout="constrained")
    panels = figure.subplots(1, len(values), squeeze=False, sharex=True, sharey=True)[0]
    for axes, value in zip(panels, values, strict=True):
        means = averaged(table[table["panel"] == value], ["setting", "group"], "fraction")
        for number, setting in enumerate(settings):
            shift = 0.7 * ((number + 0.5) / len(settings) - 0.5)
            _dots(axes, means[means["setting"] == setting], "group", groups, number, shift)
        axes.set_title(value, fontsize=10)
        axes.set_xlabel("Share of the group reached")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    panels[0].set_xlim(left=0)
    if len(settings) > 1:
        labels = [_short(setting) for setting in settings]
        figure.legend(panels[0].containers, labels, loc="outside right upper")
    return figure, left_out


def _dots(
    axes: Axes, means: pd.DataFrame, by: str, rows: Sequence[str], series: int, shift: float
) -> None:
    places = {row: place for place, row in enumerate(rows[:MOST_ROWS])}
    means = means[means[by].isin(places)]
    axes.errorbar(
        means["mean"],
        [places[row] + shift for row in means[by]],
        xerr=_whiskers(means),
        fmt=MARKERS[series],
        color=COLOURS[series],
        markersize=4.5,
    )
    axes.set_yticks(range(len(places)), [_short(row) for row in places])
    axes.set_ylim(len(places) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="x", color="0.9")


def _curves(axes: Axes, means: pd.DataFrame, settings: Sequence[str], across: str) -> None:
    for series, setting in enumerate(settings):
        curve = means[means["setting"] == setting].sort_values(across)
        axes.errorbar(
            curve[across],
            curve["mean"],
            yerr=_whiskers(curve),
            marker=MARKERS[series],
            color=COLOURS[series],
            markersize=4.5,
            capsize=3,
            label=_short(setting),
        )
    if (means[across] % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.set_xlabel(across)
    axes.grid(axis="y", color="0.9")


def _whiskers(means: pd.DataFrame) -> np.ndarray:
    reach = np.array([means["mean"] - means["low"], means["high"] - means["mean"]], dtype=float)
    return reach.clip(min=0)


def _number_swept(table: pd.DataFrame, keys: Sequence[str]) -> str | None:
    """The numeric key with the most values, if it has enough for curves that can be told apart."""
    numeric = [key for key in keys if table[key].dtype.kind in "if" and table[key].notna().all()]
    best = max(numeric, key=lambda key: table[key].nunique(), default=None)
    if best is None or table[best].nunique() < 3:
        return None
    curves = len(set(_settings(table, [key for key in keys if key != best])))
    return best if curves <= len(COLOURS) else None


def _settings(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """A label for each row, such as `concept=dc model.p=0.05`."""
    rows = table[list(keys)].to_dict("records") if keys else [{}] * len(table)
    return [
        " ".join(f"{key}={value}" for key, value in row.items() if pd.notna(value)) or "all runs"
        for row in rows
    ]


def _short(text: str) -> str:
    return "\n".join(textwrap.wrap(text, LABEL_WIDTH, max_lines=2, placeholder="…"))


def _caption(figure: Figure, repeats: Sequence[str], generated: bool, left_out: bool) -> None:
    if repeats:
        text = f"Means over {' and '.join(repeats)}, with 95% intervals."
    else:
        text = "One run a point; bars are 95% intervals from its simulations."
    text += " Includes generated networks." if generated else ""
    text += " Not all rows fit: see the CSV file." if left_out else ""
    figure.supxlabel(text, fontsize=9, color="0.3")
