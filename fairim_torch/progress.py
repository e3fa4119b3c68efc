"""How long work tells its caller where it is."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

ProgressCallback = Callable[[str, float, float], object]
"""Called as `progress(stage, done, total)` between steps. Raising in it cancels the run."""


class Progress(Protocol):
    def update(self, stage: str, done: float, total: float) -> None:
        """`done` of `total` units of the named stage are finished."""

    def announce(self, message: str) -> None:
        """Something the user should hear now, such as the one-time compile."""


class Silent:
    """For work that is too small or too deep to report."""

    def update(self, stage: str, done: float, total: float) -> None:
        pass

    def announce(self, message: str) -> None:
        pass


@dataclass(frozen=True)
class Announcing:
    """For Python callers: their own callback, and a word on a wait that would look like a hang."""

    callback: ProgressCallback | None = None

    def update(self, stage: str, done: float, total: float) -> None:
        if self.callback is not None:
            self.callback(stage, done, total)

    def announce(self, message: str) -> None:
        print(message, file=sys.stderr)
        self.update(message, 0, 1)
