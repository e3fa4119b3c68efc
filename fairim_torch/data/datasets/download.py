"""Fetching one small file, again if the connection breaks, and within a deadline."""

import time
from collections.abc import Callable
from http.client import HTTPException, IncompleteRead
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from fairim_torch.errors import FairimError, counted

DEADLINE_SECONDS = 60.0
# A silent server gets this long, so that there is time to ask again.
SILENCE_SECONDS = 20.0
PAUSES_SECONDS = (0.25, 0.5, 1.0)
BLOCK_BYTES = 2**16


def download(address: str, largest: int, is_whole: Callable[[bytes], bool]) -> bytes:
    """The first `largest` bytes at `address`, which `is_whole` checks. The error says why not."""
    deadline = time.monotonic() + DEADLINE_SECONDS
    attempt = 0
    for pause in (*PAUSES_SECONDS, None):
        attempt += 1
        try:
            content, stated = _fetch(address, largest, deadline)
            if is_whole(content):
                return content
            cause = f"it sent {len(content):,} bytes with the wrong SHA-256"
            # Where a server states no length, a cut shows only in the checksum.
            again = not stated
            cause += ", perhaps because the download was cut off" * again
        except (OSError, HTTPException, ValueError) as error:
            cause, again = _explained(error)
        if not again or pause is None or time.monotonic() + pause >= deadline:
            break
        time.sleep(pause)
    tries = f" in {counted(attempt, 'try', 'tries')}" if attempt > 1 else ""
    raise FairimError(f"Could not download {address}{tries}: {cause}. Nothing was kept.")


def _fetch(address: str, largest: int, deadline: float) -> tuple[bytes, bool]:
    """The content, and whether the server said where it ends."""
    patience = max(min(SILENCE_SECONDS, deadline - time.monotonic()), 0.01)
    with urlopen(address, timeout=patience) as response:
        length = response.headers.get("Content-Length", "")
        content = b""
        # read1 returns what has come, so a server that drips bytes still meets the deadline.
        while len(content) < largest and (block := response.read1(BLOCK_BYTES)):
            content += block
            if time.monotonic() > deadline:
                raise TimeoutError
        if length.isdecimal() and len(content) < min(int(length), largest):
            raise IncompleteRead(content, int(length) - len(content))
        return content, length.isdecimal() or bool(getattr(response, "chunked", False))


def _explained(error: Exception) -> tuple[str, bool]:
    """What happened, and whether another try could go better."""
    if isinstance(error, HTTPError):
        return f"the server answered {error.code} {error.reason}", error.code in (
            429,
            *range(500, 600),
        )
    cause = error.reason if isinstance(error, URLError) else error
    if isinstance(cause, IncompleteRead):
        got = len(cause.partial)
        extent = f" after {got:,} of {got + cause.expected:,} bytes" if cause.expected else ""
        return f"the download was cut off{extent}", True
    if isinstance(cause, TimeoutError):
        return "the server was too slow, and the download timed out", True
    if isinstance(cause, ConnectionError) and not isinstance(cause, ConnectionRefusedError):
        return f"the connection was cut off ({cause})", True
    return str(cause), False
