"""Progress bars: the command's, for work that turns out to be long, and those of Python calls."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from fairim_torch.progress import ProgressCallback
from fairim_torch.report.formats import inert

if TYPE_CHECKING:
    from rich.progress import Progress

# Shorter work is over before a bar can be read, and need not pay for importing one.
PATIENCE_SECONDS = 2.0


@contextmanager
def progress_bar() -> Iterator[ProgressCallback]:
    """The callback behind `progress=True`: one bar, in a notebook or on standard error."""
    with warnings.catch_warnings():
        # Without ipywidgets tqdm draws a notebook's bar as text, which needs no apology.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm

    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(desc="Starting", total=1, bar_format=shape, leave=False, miniters=0) as bar:

        def show(stage: str, done: float, total: float) -> None:
            name = inert(stage[:1].upper() + stage[1:])
            share = min(done / total, 1.0) if total > 0 else 0.0
            bar.update(share - bar.n)
            if name != bar.desc:
                bar.set_description_str(name)

        yield show


class TerminalProgress:
    """A `Progress` that draws the current stage on standard error, and nothing when piped.

    Use it as a context manager. The bar appears after `delay` seconds and leaves no trace.
    """

    def __init__(self, delay: float = PATIENCE_SECONDS) -> None:
        self._delay = delay
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None
        self._bars: Progress | None = None
        self._latest: tuple[str, float, float | None] = ("Working", 0, None)
        self._stage_shown: str | None = None

    def __enter__(self) -> Self:
        if sys.stdout.isatty() and sys.stderr.isatty():
            self._timer = threading.Timer(self._delay, self._show)
            self._timer.daemon = True
            self._timer.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer.join()
        with self._lock:
            if self._bars:
                self._bars.stop()
            self._timer = self._bars = self._stage_shown = None

    def update(self, stage: str, done: float, total: float) -> None:
        with self._lock:
            # A stage of one unit has no steps to show, so its bar pulses.
            self._latest = (stage, done, total if total > 1 else None)
            if self._bars:
                self._draw(self._bars)

    def announce(self, message: str) -> None:
        with self._lock:
            if self._bars:
                self._bars.console.out(inert(message), highlight=False)
            else:
                print(inert(message), file=sys.stderr, flush=True)

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        with self._lock:
            self._draw(bars)
            bars.start()
            self._bars = bars

    def _draw(self, bars: "Progress") -> None:
        stage, done, total = self._latest
        if stage != self._stage_shown:
            for task in bars.task_ids:
                bars.remove_task(task)
            bars.add_task(inert(stage[:1].upper() + stage[1:]), total=total)
            self._stage_shown = stage
        bars.update(bars.task_ids[0], completed=done, total=total)
