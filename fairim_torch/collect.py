"""The command `python -m fairim_torch.collect FOLDER`: a sweep's tables and plots."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fairim_torch.atomic import write_whole
from fairim_torch.cli.exits import exit_status, printable
from fairim_torch.report.sheets import guarded
from fairim_torch.sweeps import load_sweep

if TYPE_CHECKING:
    from pandas import DataFrame

HEADINGS = {
    "failed": "Failed",
    "missing": "Missing: not run yet, or cut short",
    "outdated": "Left out, because a file that they read has changed since",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m fairim_torch.collect",
        description="Write results.csv, groups.csv and their plots into a sweep's folder, "
        "and list the jobs that failed or are missing.",
    )
    parser.add_argument("folder", type=Path, help="the sweep's hydra.sweep.dir")
    folder = parser.parse_args(argv).folder
    return exit_status(lambda: _collect(folder))


def _collect(folder: Path) -> int:
    sweep = load_sweep(folder)
    from fairim_torch.sweeps.plots import draw

    files = {"results.csv": _csv(sweep.results), "groups.csv": _csv(sweep.groups), **draw(sweep)}
    for name, content in files.items():
        write_whole(folder / name, content)
    lines = [f"Finished runs: {sweep.results['job'].nunique():,}."]
    if sweep.varied:
        lines.append(f"Keys that varied: {', '.join(sweep.varied)}.")
    if "generated" in sweep.results and sweep.results["generated"].any():
        lines.append('The rows marked in the column "generated" are from generated networks.')
    for status, heading in HEADINGS.items():
        jobs = sweep.unfinished[sweep.unfinished["status"] == status]
        lines += [f"{heading} ({len(jobs):,}):"] if len(jobs) else []
        for job in jobs.itertuples():
            lines.append(f"  {job.label}" + (f": {job.error}" if status == "failed" else ""))
    lines.append(f"Wrote {', '.join(files)} in {folder}")
    print(printable("\n".join(lines)))
    return 0


def _csv(table: "DataFrame") -> bytes:
    safe = table.map(lambda cell: guarded(cell) if isinstance(cell, str) else cell)
    return str(safe.to_csv(index=False, lineterminator="\n")).encode()


if __name__ == "__main__":
    sys.exit(main())
