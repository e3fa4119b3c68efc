"""`total` against other solvers: quality against time, with one referee for everyone's seeds."""

import math
import os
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
from experiments.benchmarks.tables import Target, against, table, target_table

FIXED, RULE, THREADED = "samples=N", "stopping rule", "stopping rule, all threads"
SUBSIM, OPIM = "SUBSIM", "pynetim OPIM-C"
SAMPLES = (5_000, 10_000, 20_000, 40_000, 80_000, 160_000, 320_000)
# With a fixed count, precision governs only the evaluation, which is not timed.
ROUGH_EVALUATION = 0.2
# None is the default.
PRECISIONS = (0.08, 0.04, 0.02, None)
SUBSIM_EPSILONS, OPIM_EPSILONS = (0.1, 0.01), (0.1, 0.02)
BEST_KNOWN = {"deezer_europe": 2588, "github_devs": 14213}
# Enough for about 0.2% on a spread, and less on a difference.
CASCADES = {"deezer_europe": 10_000, "github_devs": 3_000}
GENERATED_CASCADES = 256
# Safe for colour-blind readers (Okabe and Ito), with a marker of its own for each tool.
STYLES = {
    FIXED: ("#0072B2", "o"),
    RULE: ("#009E73", "s"),
    THREADED: ("#56B4E9", "D"),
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
    curves = {case.name: _points(case, options) for case in large(options.quick)}
    _plot(curves).savefig(OUTPUT / PLOT, dpi=110)
    targets = [target for name, points in curves.items() for target in _targets(name, points)]
    parts = [target_table(targets), _curve_table(curves)]
    if options.subsim is None:
        parts.append("SUBSIM was not run: give its binary with `--subsim`.")
    if not rivals.installed("pynetim"):
        parts.append("pynetim was not run: install the `peers` extra.")
    return "\n\n".join(parts)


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
    def product(threads: int | None, **keys: float | None) -> Run:
        random_seeds = count(options.seed)

        def once() -> tuple[float, list[int]]:
            result = solve(case, options, threads=threads, seed=next(random_seeds), **keys)
            return to_seeds(result), case.positions(result.seeds)

        return once

    for samples in SAMPLES:
        yield (FIXED, f"{samples:,}"), product(1, samples=samples, precision=ROUGH_EVALUATION)
    for precision in PRECISIONS:
        yield (RULE, f"precision {precision or 'default'}"), product(1, precision=precision)
    yield (THREADED, "precision default"), product(None)
    if options.subsim is not None:
        solver = rivals.subsim(options.subsim.resolve(), case, folder)
        for epsilon in SUBSIM_EPSILONS:
            yield (SUBSIM, f"epsilon {epsilon}"), partial(solver, epsilon)
    # pynetim takes its graph as Python tuples, gigabytes of them at ten million arcs.
    if rivals.installed("pynetim") and case.name in REAL:
        solver = rivals.opim(case)
        for epsilon in OPIM_EPSILONS:
            yield (OPIM, f"epsilon {epsilon}"), partial(solver, epsilon)


def _targets(network: str, points: list[Point]) -> Iterator[Target]:
    named = {(point.tool, point.setting): point for point in points}
    rival = named.get((SUBSIM, "epsilon 0.01"))
    for tool, most in ((FIXED, 0.5), (RULE, 1.0)) if rival else ():
        what = f"{network}: time to SUBSIM's spread, {tool}"
        enough = [each for each in points if each.tool == tool and each.spread >= rival.spread]
        if not enough:
            yield Target(what, math.inf, "{:.2f}x", most=most, basis="no setting reached it")
            continue
        ours = min(enough, key=lambda point: point.seconds)
        basis = f"{ours.setting}: {against(ours.seconds, rival.seconds)}"
        yield Target(what, ours.seconds / rival.seconds, "{:.2f}x", most=most, basis=basis)
    if best := BEST_KNOWN.get(network):
        spread = named[RULE, "precision default"].spread
        what = f"{network}: default precision, of the best spread known"
        yield Target(what, spread / best, "{:.1%}", least=0.99, basis=f"{spread:,.0f} of {best:,}")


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
                label = label.replace("all threads", f"{os.cpu_count()} threads")
                axes.plot(times, shares, marker=marker, color=colour, label=label)
        axes.set(title=network, xscale="log", xlabel="seconds from the loaded network to the seeds")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("spread, % of the best in this run")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
