"""How long work tells its caller where it is."""

import sys
from typing import Protocol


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


class Announcing(Silent):
    """For Python callers: no bars, but a wait that would look like a hang is explained."""

    def announce(self, message: str) -> None:
        print(message, file=sys.stderr)
