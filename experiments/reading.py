"""Time `read_network` against `pandas.read_csv` on generated edge lists.

    python -m experiments.reading [--rows 10000000] [--repeats 3] [--kinds numbered names]

Each reading runs in a fresh process, after its imports, and the two readers take turns. The best
time counts. Memory is the peak of the whole process, imports included.
"""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

ROWS_A_PERSON = 10
# What read_network imports on first use. Like pandas, these are imported off the clock.
LAZY_IMPORTS = ("torch_geometric.data", "scipy.sparse", "pyarrow.csv", "pyarrow.compute")
# What each kind of file puts to the test, and its separator.
KINDS = {
    "numbered": ("ids from 0", ","),
    "scattered": ("18-digit ids", ","),
    "names": ("text ids", ","),
    "weighted": ("ids from 0, and a probability", ","),
    "spaces": ("ids from 0, separated by spaces", " "),
}


def write_edges(path: Path, kind: str, rows: int) -> None:
    import pyarrow as pa
    import pyarrow.csv

    random = np.random.default_rng(0)
    people = rows // ROWS_A_PERSON
    ids = pa.array(np.arange(people))
    if kind == "scattered":
        ids = pa.array(random.integers(10**17, 10**18, people))
    elif kind == "names":
        ids = pa.array([f"user{number}" for number in range(people)])
    columns = {end: ids.take(random.integers(people, size=rows)) for end in ("source", "target")}
    if kind == "weighted":
        columns["p"] = pa.array(random.random(rows).round(6))
    options = pyarrow.csv.WriteOptions(delimiter=KINDS[kind][1], quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), path, options)


def read(reader: str, path: Path, separator: str) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and peak gigabytes."""
    import resource

    import pandas as pd

    if reader == "fairim":
        for library in LAZY_IMPORTS:
            import_module(library)
        from fairim_torch import read_network
    clock, processor = time.perf_counter(), time.process_time()
    if reader == "fairim":
        read_network(path)
    else:
        pd.read_csv(path, sep=separator)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return time.perf_counter() - clock, time.process_time() - processor, peak


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(folder: Path, kind: str, rows: int, repeats: int) -> str:
    large, small = folder / "large.csv", folder / "small.csv"
    in_fresh_process(write_edges, large, kind, rows)
    in_fresh_process(write_edges, small, kind, rows // 10)
    jobs = (("pandas", large), ("fairim", large), ("fairim", small))
    label, separator = KINDS[kind]
    runs = [[in_fresh_process(read, *job, separator) for job in jobs] for _ in range(repeats)]
    pandas, ours, tenth = np.min(runs, axis=0)
    return (
        f"| {label} | {pandas[0]:.2f} | {ours[0]:.2f} | {ours[0] / pandas[0]:.1f} "
        f"| {ours[1] / pandas[1]:.1f} | {ours[2]:.2f} | {ours[1] / tenth[1]:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    print(
        f"| {arguments.rows:,} generated rows | pandas, s | read_network, s | ratio "
        "| ratio of processor time | peak GB | processor time against a tenth of the rows |"
    )
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for kind in arguments.kinds:
            print(measure(Path(folder), kind, arguments.rows, arguments.repeats), flush=True)


if __name__ == "__main__":
    main()
