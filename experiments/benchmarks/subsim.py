"""The weighted cascade beside SUBSIM and pynetim: spread against time, on one thread each."""

import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median

from experiments.benchmarks import rivals
from experiments.benchmarks.measuring import in_turn, note, repeats, solve, to_seeds
from experiments.benchmarks.networks import OUTPUT, REAL, Case, large
from experiments.benchmarks.page import PLOT
from experiments.benchmarks.tables import seconds, table

FIXED, RULE = "samples=N", "stopping rule"
SUBSIM, OPIM = "SUBSIM", "pynetim OPIM-C"
SAMPLES = (10_000, 20_000, 40_000, 80_000, 160_000)
# With a fixed count, precision governs only the evaluation, which is not timed.
ROUGH_EVALUATION = 0.2
# None is the default.
PRECISIONS = (0.08, 0.04, 0.02, None)
SUBSIM_EPSILONS, OPIM_EPSILONS = (0.1, 0.01), (0.1, 0.02)
# Enough for about 0.2% on a spread, and less on a difference.
CASCADES = {"deezer_europe": 10_000, "github_devs": 3_000}
GENERATED_CASCADES = 256
# Safe for colour-blind readers (Okabe and Ito), with a marker of its own for each tool.
STYLES = {
    FIXED: ("#0072B2", "o"),
    RULE: ("#009E73", "s"),
    SUBSIM: ("#D55E00", "^"),
    OPIM: ("#CC79A7", "v"),
}

Run = Callable[[], tuple[float, list[int]]]


@dataclass(frozen=True)
class Point:
    """The median time and the mean spread of one setting's runs."""

    tool: str
    setting: str
    seconds: float
    spread: float


def run(options: Namespace) -> str:
    if options.subsim is None:
        return "SUBSIM was not run: give its binary with `--subsim`."
    curves = {case.name: _points(case, options) for case in large(options.quick)}
    _plot(curves).savefig(OUTPUT / PLOT, dpi=110)
    (OUTPUT / "subsim_curves.md").write_text(_curve_table(curves) + "\n")
    header = ["network", "SUBSIM", "`total`", "its spread, of SUBSIM's"]
    header += ["to SUBSIM's spread, by `precision`", "by `samples`"]
    return table(header, (_row(name, points) for name, points in curves.items()))


def _points(case: Case, options: Namespace) -> list[Point]:
    note(f"Solvers on {case.name}")
    with tempfile.TemporaryDirectory() as folder:
        runs = in_turn(dict(_runs(case, options, Path(folder))), repeats(case, options))
    sets = [seeds for own in runs.values() for _, seeds in own]
    cascades = CASCADES.get(case.name, GENERATED_CASCADES) // (4 if options.quick else 1)
    spreads = case.referee(case.weighted_cascade).spreads(sets, cascades)
    return [
        Point(*name, median(spent for spent, _ in own), spread)
        for (name, own), spread in zip(
            runs.items(), spreads.reshape(len(runs), -1).mean(1), strict=True
        )
    ]


def _runs(case: Case, options: Namespace, folder: Path) -> Iterator[tuple[tuple[str, str], Run]]:
    def product(**keys: float | None) -> Run:
        random_seeds = count(options.seed)

        def once() -> tuple[float, list[int]]:
            result = solve(case, options, threads=1, seed=next(random_seeds), **keys)
            return to_seeds(result), case.positions(result.seeds)

        return once

    for samples in SAMPLES:
        yield (FIXED, f"{samples:,}"), product(samples=samples, precision=ROUGH_EVALUATION)
    for precision in PRECISIONS:
        yield (RULE, f"precision {precision or 'default'}"), product(precision=precision)
    solver = rivals.subsim(options.subsim.resolve(), case, folder)
    for epsilon in SUBSIM_EPSILONS:
        yield (SUBSIM, f"epsilon {epsilon}"), partial(solver, epsilon)
    # pynetim takes its graph as Python tuples, gigabytes of them at ten million arcs.
    if rivals.installed("pynetim") and case.name in REAL:
        solver = rivals.opim(case)
        for epsilon in OPIM_EPSILONS:
            yield (OPIM, f"epsilon {epsilon}"), partial(solver, epsilon)


def _row(network: str, points: list[Point]) -> list[str]:
    named = {(point.tool, point.setting): point for point in points}
    rival, default = named[SUBSIM, "epsilon 0.01"], named[RULE, "precision default"]

    def quickest(tool: str) -> str:
        enough = [each for each in points if each.tool == tool and each.spread >= rival.spread]
        if not enough:
            return "not reached"
        ours = min(enough, key=lambda point: point.seconds)
        return f"{ours.seconds / rival.seconds:.2f}x at {ours.setting.split()[-1]}"

    return [
        network,
        seconds(rival.seconds),
        f"{seconds(default.seconds)} ({default.seconds / rival.seconds:.2f}x)",
        f"{default.spread / rival.spread:.1%}",
        quickest(RULE),
        quickest(FIXED),
    ]


def _curve_table(curves: dict[str, list[Point]]) -> str:
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for network, points in curves.items():
        for point in points:
            cell = f"{point.seconds:.3f} s, {point.spread:,.0f}"
            rows.setdefault((point.tool, point.setting), {})[network] = cell
    lines = ([*name, *(row.get(each, "not run") for each in curves)] for name, row in rows.items())
    return table(["solver", "setting", *curves], lines)


def _plot(curves: dict[str, list[Point]]):
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    figure = Figure(figsize=(11, 4), layout="constrained")
    panels = figure.subplots(1, len(curves))
    for axes, (network, points) in zip(panels, curves.items(), strict=True):
        best = max(point.spread for point in points)
        for tool, (colour, marker) in STYLES.items():
            if own := [point for point in points if point.tool == tool]:
                label = tool if tool in (SUBSIM, OPIM) else f"fairim, {tool}"
                shares = [100 * point.spread / best for point in own]
                times = [point.seconds for point in own]
                axes.plot(times, shares, marker=marker, color=colour, label=label)
        axes.set(title=network, xscale="log", xlabel="seconds to the seeds")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("spread, % of the best in this run")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
