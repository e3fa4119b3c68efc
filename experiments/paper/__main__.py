"""Run the paper's experiments, and redraw its figures and tables.

    FAIRIM_DATA=/path/to/data python -m experiments.paper

Run it again after an interruption, and it goes on where it stopped. docs/paper.md has the results.
"""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path

from rich.console import Console
from rich.progress import track

from experiments.paper import store
from experiments.paper.measure import measure
from experiments.paper.plan import BECKER, BSM, FULL, SMALL, STUDIES, Run, plan
from fairim_torch import FairimError

OUTPUT = Path(__file__).parents[1] / "output" / "paper"
# Without a terminal, progress is a line for every so many runs.
RUNS_PER_LINE = 25


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m experiments.paper",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--output", type=Path, default=OUTPUT, help="the folder for runs, tables and plots")
    add("--only", nargs="*", choices=STUDIES, default=STUDIES, help="with no name, only redraw")
    add("--small", action="store_true", help="a trial of seconds, on generated networks")
    add("--workers", type=int, default=os.cpu_count(), help="processes, with one thread each")
    add("--bsm", type=Path, help="a checkout of GitHub yhwang1990/code-bsm-release")
    add("--becker", type=Path, help="multiplicative_weight, from iamwicked/fair_maximin_im")
    options = parser.parse_args(arguments)
    if options.bsm and not (options.bsm / "inf_max" / "algo_im.py").is_file():
        parser.error(f"--bsm: {options.bsm} has no inf_max/algo_im.py")
    if options.becker and not (options.becker.is_file() and os.access(options.becker, os.X_OK)):
        parser.error(f"--becker: {options.becker} is not a program")
    if options.workers < 1:
        parser.error("--workers must be at least 1")
    return options


def measured(runs: list[Run], workers: int, peers: dict[str, Path]) -> Iterator[tuple[Run, dict]]:
    if workers == 1:
        yield from ((run, measure(run, peers.get(run.solver))) for run in runs)
        return
    pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        futures = {pool.submit(measure, run, peers.get(run.solver)): run for run in runs}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        pool.shutdown(cancel_futures=True)


def main(arguments: Sequence[str] | None = None) -> None:
    options, console = parse(arguments), Console(stderr=True)
    runs = plan(SMALL if options.small else FULL)
    given = {BSM: options.bsm, BECKER: options.becker}
    peers = {name: path.resolve() for name, path in given.items() if path}
    absent = [name for name in given if name not in peers]
    if "peers" in options.only:
        for name in absent:
            print(f"Without --{name}, that peer is not run.", file=sys.stderr)
    asked = [run for run in runs if run.study in options.only and run.solver not in absent]
    left = [run for run in asked if store.load(options.output, run) is None]
    print(f"{len(asked) - len(left)} of {len(asked)} runs are done already.", file=sys.stderr)
    finished = measured(left, options.workers, peers)
    shown = track(finished, "Running", len(left), console=console, disable=not console.is_terminal)
    for done, (run, figures) in enumerate(shown, 1):
        store.save(options.output, run, figures)
        if not console.is_terminal and done % RUNS_PER_LINE == 0:
            print(f"{done} of {len(left)} runs", file=sys.stderr, flush=True)

    from experiments.paper.writing import write_all

    print(write_all(options.output, runs))
    print(f"Tables and plots are in {options.output}", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except FairimError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")
