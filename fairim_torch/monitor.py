"""What watches a job, and changes no answer: a clock, and the caller's progress."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import torch

from fairim_torch.progress import Progress, Silent

STAGES = ("load", "sample", "solve", "evaluate", "bound")


class Monitor:
    """Time counts toward the innermost stage alone, so the stages add up to the whole."""

    def __init__(self, device: torch.device, progress: Progress) -> None:
        self.device, self.progress = device, progress
        self._seconds = dict.fromkeys(STAGES, 0.0)
        self._stages, self._since = ["solve"], time.perf_counter()

    @contextmanager
    def __call__(self, stage: str, step: str | None = None) -> Iterator[None]:
        """Time a stage. `step` tells the user what is being done."""
        if step is not None:
            self.progress.update(step, 0, 1)
        self._book()
        self._stages.append(stage)
        try:
            yield
        finally:
            self._book()
            self._stages.pop()
        if step is not None:
            self.progress.update(step, 1, 1)

    @contextmanager
    def as_one_step(self, stage: str, step: str | None = None) -> Iterator[None]:
        """Time a stage whose own steps are too small to tell the user of."""
        with self(stage, step):
            progress, self.progress = self.progress, Silent()
            try:
                yield
            finally:
                self.progress = progress

    def seconds(self) -> dict[str, float]:
        """The time of each stage so far."""
        self._book()
        return {stage: round(spent, 6) for stage, spent in self._seconds.items()}

    def _book(self) -> None:
        if self.device.type == "cuda":
            torch.cuda.synchronize(self.device)
        now = time.perf_counter()
        self._seconds[self._stages[-1]] += now - self._since
        self._since = now
