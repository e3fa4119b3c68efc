"""The Makefile's care of .venv, with scripts that stand in for Pythons."""

import shutil
import subprocess
from pathlib import Path

import pytest

MAKE = shutil.which("make")
pytestmark = pytest.mark.skipif(MAKE is None, reason="make is not on PATH")

# Answers the check of its version with this status, and copies itself into a new .venv.
PYTHON = """#!/bin/sh
[ "$1" = -c ] && exit {status}
echo "$*" >> calls
[ "$2" = venv ] && rm -r .venv && mkdir -p .venv/bin && cp "$0" .venv/bin/python
exit 0
"""


def install(folder, venv_supported, python_supported):
    shutil.copy(Path(__file__).parents[2] / "Makefile", folder)
    (folder / ".venv/bin").mkdir(parents=True)
    for name, supported in ((".venv/bin/python", venv_supported), ("python", python_supported)):
        (folder / name).write_text(PYTHON.format(status=int(not supported)))
        (folder / name).chmod(0o755)
    for name in ("calls", "pyproject.toml", ".venv/.installed"):
        (folder / name).touch()
    command = [MAKE, "install", "PYTHON=./python"]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return ended, (folder / "calls").read_text()


def test_a_venv_of_an_unsupported_python_is_made_and_filled_again(tmp_path):
    ended, calls = install(tmp_path, venv_supported=False, python_supported=True)
    assert ended.returncode == 0
    assert calls.startswith("-m venv --clear .venv\n")
    assert "--editable" in calls


def test_a_good_venv_is_left_alone(tmp_path):
    ended, calls = install(tmp_path, venv_supported=True, python_supported=False)
    assert (ended.returncode, calls) == (0, "")


def test_without_a_supported_python_nothing_is_removed(tmp_path):
    ended, calls = install(tmp_path, venv_supported=False, python_supported=False)
    assert ended.returncode != 0
    assert "needs Python 3.11 to 3.13" in ended.stderr
    assert calls == ""
