"""A file for each finished run, so that an interrupted command loses only the runs under way."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from experiments.paper.plan import Run


def load(folder: Path, run: Run) -> dict | None:
    try:
        return json.loads((folder / "runs" / f"{run.name}.json").read_text())
    except (FileNotFoundError, ValueError):
        return None


def save(folder: Path, run: Run, measured: dict) -> None:
    path = folder / "runs" / f"{run.name}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.part")
    partial.write_text(json.dumps(measured))
    partial.replace(path)


def table(folder: Path, runs: Iterable[Run]) -> pd.DataFrame:
    """A row for each seed set of each finished run. A run's time is shared among its rows."""
    rows = []
    for run in runs:
        if (measured := load(folder, run)) is not None:
            share = {
                "run": run.name,
                "cpu_seconds": measured["cpu_seconds"] / len(measured["rows"]),
            }
            rows += [asdict(run) | share | row for row in measured["rows"]]
    return pd.DataFrame(rows)
