import io
import sys
import threading

import networkx as nx
import pytest

import fairim_torch as fairim
from fairim_torch.report import TerminalProgress


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.terminal, self.written = terminal, threading.Event()

    def isatty(self):
        return self.terminal

    def write(self, text):
        self.written.set()
        return super().write(text)


def screens(monkeypatch, out, err):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", Screen(out))
    monkeypatch.setattr(sys, "stderr", Screen(err))
    return sys.stdout, sys.stderr


def test_long_work_gets_a_bar_whose_stage_is_text(monkeypatch):
    out, err = screens(monkeypatch, True, True)
    with TerminalProgress(delay=0) as progress:
        assert err.written.wait(30)
        progress.update("sampling [red]\x1b[2J", 1, 4)
        progress.announce("Compiling [once].")
    assert r"Sampling [red]\x1b[2J" in err.getvalue()
    assert "25%" in err.getvalue()
    assert "Compiling [once]." in err.getvalue()
    assert out.getvalue() == ""


@pytest.mark.parametrize(
    ("out", "err", "delay"), [(True, True, 600), (False, True, 0), (True, False, 0)]
)
def test_short_or_piped_work_gets_announcements_and_no_bar(monkeypatch, out, err, delay):
    _, errors = screens(monkeypatch, out, err)
    with TerminalProgress(delay) as progress:
        progress.update("sampling", 1, 4)
        progress.announce("Compiling.")
    assert errors.getvalue() == "Compiling.\n"


@pytest.mark.parametrize("wanted", [True, False])
def test_a_python_call_shows_a_bar_when_asked_even_without_a_terminal(capsys, wanted):
    fairim.solve(nx.path_graph(5), 1, samples=200, progress=wanted)
    out, err = capsys.readouterr()
    assert out == "" and ("%|" in err) == wanted
