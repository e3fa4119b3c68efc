import subprocess
from types import SimpleNamespace

import psutil
import pytest

from fairim_torch import shells
from fairim_torch.shells import shell_line


@pytest.mark.parametrize(
    ("word", "powershell", "cmd"),
    [
        ("-m", "-m", "-m"),
        (r"dataset.edges=C:\data\ties.csv",) * 3,
        ("groups=[a,b]", "'groups=[a,b]'", '"groups=[a,b]"'),
        ("given=O'Brien & co", "'given=O''Brien & co'", '"given=O\'Brien & co"'),
        ("given=O\u2019Neil", "'given=O\u2019\u2019Neil'", '"given=O\u2019Neil"'),
        ("groups=${x}", "'groups=${x}'", '"groups=${x}"'),
        ("groups=%PATH%", "'groups=%PATH%'", '"groups="^%"PATH"^%'),
        ('given=a"b', "'given=a\"b'", '"given=a""b"'),
        ("root=my data\\", "'root=my data\\'", '"root=my data\\\\"'),
        ("", "''", '""'),
    ],
)
def test_a_word_is_quoted_by_the_rules_of_each_windows_shell(word, powershell, cmd):
    assert (shell_line([word], "powershell"), shell_line([word], "cmd")) == (powershell, cmd)


def test_a_posix_shell_reads_back_each_word():
    words = ["given=[O'Brien,$HOME]", "groups=a*b", "dataset.edges=my ties.csv"]
    line = shell_line(["printf", "%s\\n", *words], "posix")
    assert subprocess.check_output(["sh", "-c", line], text=True).splitlines() == words


@pytest.mark.parametrize(
    ("programs", "shell"),
    [
        (["fairim.exe", "CMD.EXE", "pwsh.exe"], "cmd"),
        (["python.exe", "bash.exe"], "posix"),
        (["explorer.exe"], "powershell"),
    ],
)
def test_on_windows_the_nearest_shell_among_the_parents_decides(monkeypatch, programs, shell):
    parents = [SimpleNamespace(name=program.__str__) for program in programs]
    monkeypatch.setattr(psutil.Process, "parents", lambda _: parents)
    assert shells._windows_shell.__wrapped__() == shell
