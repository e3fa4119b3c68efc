"""Step 3: one run on a thread of its own, which the page watches and can cancel."""

import logging
import threading
import time
from functools import partial
from typing import Any

import fairim_torch as fairim
from fairim_torch import FairimError
from fairim_torch.app.answer import AnswerView
from fairim_torch.app.choices import Choices, keywords
from fairim_torch.app.reading import Dataset


class _Cancelled(Exception):
    pass


class BackgroundSolve:
    """Finds the list, then the trade-off. A list that was found outlives whatever follows."""

    def __init__(self, dataset: Dataset, choices: Choices, enlarge: bool = False) -> None:
        """`enlarge` lets the list outgrow the budget, until it keeps that budget's promises."""
        self._dataset, self._choices, self._enlarge = dataset, choices, enlarge
        self._keywords = keywords(choices, dataset)
        self._started = time.monotonic()
        self._step: tuple[str, float, float] = ("Starting", 0, 1)
        self.cancelled, self.ended = threading.Event(), threading.Event()
        self.answer: AnswerView | None = None
        self.error: str | None = None

    def run(self) -> None:
        try:
            self._find()
        except _Cancelled:
            pass
        except Exception as error:
            self.error = cause(error)
        finally:
            self.ended.set()

    def _find(self) -> None:
        network, asked = self._dataset.network, self._keywords
        answer = partial(AnswerView, self._dataset, self._choices, asked)
        if self._enlarge:
            budget = fairim.budget(network, **asked, progress=self._progress)
            self.answer = answer(budget.result, enlarged=budget)
            return
        result = fairim.solve(network, **asked, progress=self._progress)
        self.answer = answer(result)
        if len(result.groups) > 1:
            frontier = fairim.frontier(network, **self.answer.traded, progress=self._progress)
            self.answer = answer(result, frontier)

    def status(self) -> dict[str, Any]:
        stage, done, total = self._step
        found = self.answer is not None
        return {
            "ended": self.ended.is_set(),
            "title": "Working out the trade-off" if found else "Choosing the list",
            "stage": stage,
            "share": done / total if total > 1 else None,
            "seconds": int(time.monotonic() - self._started),
            "stop": "Skip this, and show the list" if found else "Cancel",
        }

    def _progress(self, stage: str, done: float, total: float) -> None:
        if self.cancelled.is_set():
            raise _Cancelled
        self._step = stage, done, total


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
