"""How a command ends when it cannot go on: a short message, and no traceback."""

import os
import sys
import time
from collections.abc import Callable

from fairim_torch.cli import ranks
from fairim_torch.errors import FairimError
from fairim_torch.report.formats import inert
from fairim_torch.sweeps.folder import explain, users_traceback

BAD_INPUT = 1
INTERRUPTED = 130
# Bad input stops every rank alike. The others wait this long, so that rank 0 speaks and
# torchrun ends them before they repeat it.
RANK_GRACE_SECONDS = 5


def exit_status(command: Callable[[], int]) -> int:
    """Run `command`. Errors that are not the user's to fix keep their traceback."""
    try:
        status = command()
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BAD_INPUT
    except (FairimError, OSError, MemoryError) as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        if ranks.rank() != 0:
            time.sleep(RANK_GRACE_SECONDS)
        if own := users_traceback(error):
            say(own)
        say(f"Error: {explain(error)}")
        return BAD_INPUT


def say(message: str) -> None:
    """Print to standard error, which keeps standard output for the answer."""
    print(printable(message), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """`text` with the control characters that a user's file may hold spelled out."""
    return "\n".join(map(inert, text.split("\n")))
