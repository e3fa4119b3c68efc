"""One run on a thread of its own, which the page watches and can cancel."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import fairim_torch as fairim
from fairim_torch import FairimError
from fairim_torch.app.answer import AnswerView
from fairim_torch.app.choices import Choices, keywords
from fairim_torch.app.reading import Dataset


class _Cancelled(Exception):
    pass


class BackgroundTask:
    """Calls `task(progress=...)` for the page's `step`, and keeps its `outcome` or its `error`."""

    def __init__(self, step: str, title: str, task: Callable[..., Any]) -> None:
        self.step, self._task = step, task
        self._words = {"title": title, "stop": "Cancel"}
        self._started = time.monotonic()
        self._stage: tuple[str, float, float] = ("Starting", 0, 1)
        self.cancelled, self.ended = threading.Event(), threading.Event()
        self.outcome: Any = None
        self.error: str | None = None

    def run(self) -> None:
        try:
            self.outcome = self._task(progress=self._progress)
        except _Cancelled:
            pass
        except Exception as error:
            self.error = cause(error)
        finally:
            self.ended.set()

    def status(self) -> dict[str, Any]:
        stage, done, total = self._stage
        return {
            **self._words,
            "ended": self.ended.is_set(),
            "stage": stage,
            "share": done / total if total > 1 else None,
            "seconds": int(time.monotonic() - self._started),
        }

    def _progress(self, stage: str, done: float, total: float) -> None:
        if self.cancelled.is_set():
            raise _Cancelled
        self._stage = stage, done, total


class BackgroundSolve(BackgroundTask):
    """Finds the list, then the trade-off. A list that was found outlives whatever follows."""

    def __init__(self, dataset: Dataset, choices: Choices, enlarge: bool = False) -> None:
        """`enlarge` lets the list outgrow the budget, until it keeps that budget's promises."""
        super().__init__("list", "Choosing the list", self._enlarge if enlarge else self._find)
        self._network, self._asked = dataset.network, keywords(choices, dataset)
        self._answer = partial(AnswerView, dataset, choices, self._asked)

    def _enlarge(self, progress: Callable[..., None]) -> AnswerView:
        budget = fairim.budget(self._network, **self._asked, progress=progress)
        return self._answer(budget.result, enlarged=budget)

    def _find(self, progress: Callable[..., None]) -> AnswerView:
        result = fairim.solve(self._network, **self._asked, progress=progress)
        self.outcome = answer = self._answer(result)
        if len(result.groups) < 2:
            return answer
        self._words = {"title": "Working out the trade-off", "stop": "Skip this, and show the list"}
        return self._answer(
            result, fairim.frontier(self._network, **answer.traded, progress=progress)
        )


def cause(error: Exception) -> str:
    """What the page says of an error. A fault of ours also leaves its traceback in the terminal."""
    if isinstance(error, FairimError):
        return str(error)
    if isinstance(error, MemoryError):
        return "This computer ran out of memory. Close other programs, or use a smaller network."
    logging.getLogger(__package__).error("The page met a fault.", exc_info=error)
    return (
        f"Something failed in fairim itself ({type(error).__name__}: {error}). "
        "Your work is kept, and the terminal has the details."
    )
