"""A command as a line that the user's own shell reads back word for word."""

import os
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Literal

Shell = Literal["posix", "powershell", "cmd"]

_BY_PROGRAM: dict[str, Shell] = {
    "powershell.exe": "powershell",
    "pwsh.exe": "powershell",
    "cmd.exe": "cmd",
    "bash.exe": "posix",
}
# PowerShell cuts a word that starts with one dash at its first point or colon.
_PLAIN_ON_WINDOWS = re.compile(r"-\w+|(--|[\w+./\\])[\w+./\\:=-]*", re.ASCII)


def shell_line(words: Sequence[str], shell: Shell | None = None) -> str:
    """`words` joined and quoted for `shell`, by default the one that started this program."""
    shell = shell or (_windows_shell() if os.name == "nt" else "posix")
    if shell == "posix":
        return shlex.join(words)
    quoted = _for_cmd if shell == "cmd" else _for_powershell
    return " ".join(word if _PLAIN_ON_WINDOWS.fullmatch(word) else quoted(word) for word in words)


@cache
def _windows_shell() -> Shell:
    """No variable tells Windows's shells apart, so the nearest among the parents decides."""
    import psutil

    with suppress(psutil.Error):
        for parent in psutil.Process().parents():
            if shell := _BY_PROGRAM.get(parent.name().lower()):
                return shell
    return "powershell"


def _for_powershell(word: str) -> str:
    # It takes the curly single quotes for straight ones.
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


def _for_cmd(word: str) -> str:
    # A variable expands even inside quotes, so each % stands outside them, escaped.
    parts = [re.sub(r'(\\+)("|\Z)', r"\1\1\2", part) for part in word.split("%")]
    return "^%".join('"' + part.replace('"', '""') + '"' if part else "" for part in parts) or '""'
