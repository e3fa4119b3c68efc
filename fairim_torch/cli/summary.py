"""What a sweep prints: its progress, and one closing summary."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fairim_torch.cli.exits import printable, say
from fairim_torch.shells import shell_line
from fairim_torch.sweeps.folder import ERROR_FILE, explain, read_error, read_result
from fairim_torch.sweeps.jobs import SweepJob, label, varied_keys

# A summary should fit a screen; `collect` lists every job.
LINES_SHOWN = 5
# A log gets this many lines of progress at most.
PROGRESS_LINES = 10


@contextmanager
def counting(total: int) -> Iterator[Callable[[int], None]]:
    """A function to tell the number of ended jobs: a bar in a terminal, a few lines in a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Jobs", total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    printed = 0

    def log(done: int) -> None:
        nonlocal printed
        if (step := done * PROGRESS_LINES // total) > printed:
            printed = step
            say(f"{done:,} of {total:,} done")

    yield log


def summarise(
    folder: Path, jobs: Sequence[SweepJob], kept: int, seconds: float, trouble: Exception | None
) -> int:
    """Print how the jobs stand. `kept` were finished before. Returns the exit status."""
    notes: Counter[str] = Counter()
    failed, missing = [], []
    for job in jobs:
        if (result := read_result(folder, job)) is not None:
            texts = [result.get("network", {}).get("note"), *result.get("warnings", ())]
            notes.update(dict.fromkeys(filter(None, texts), 1))
        elif (error := read_error(folder, job)) is not None:
            failed.append((job, error))
        else:
            missing.append(job)
    finished = len(jobs) - len(failed) - len(missing)
    counts = {"kept from before": kept, "failed": len(failed), "not run": len(missing)}
    details = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    lines = [
        f"{finished:,} of {len(jobs):,} jobs finished in {seconds:,.1f} s"
        + (f" ({details})." if details else ".")
    ]
    notes_shown = [f"Note on {count:,} of them: {text}" for text, count in notes.most_common()]
    lines += _first_few(notes_shown, "in the jobs' result.json")
    keys = varied_keys(jobs)
    failures = [
        f"Failed: {label(job, keys)}\n  {error}\n  See {folder / job.name / ERROR_FILE}"
        for job, error in failed
    ]
    lines += _first_few(failures, "among the failed jobs")
    if missing and trouble:
        lines.append(f"The launcher stopped: {explain(trouble)}")
    if failed or missing:
        lines.append("The same command runs the unfinished jobs again.")
    if finished:
        collect = shell_line(["python", "-m", "fairim_torch.collect", str(folder)])
        lines.append(f"Tables and plots: {collect}")
    print(printable("\n".join(lines)))
    return 1 if failed or missing else 0


def _first_few(lines: list[str], rest: str) -> list[str]:
    hidden = len(lines) - LINES_SHOWN
    return lines if hidden <= 0 else [*lines[:LINES_SHOWN], f"And {hidden:,} more {rest}."]
