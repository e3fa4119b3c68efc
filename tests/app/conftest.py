from functools import partial

import pytest

import fairim_torch as fairim
from fairim_torch.app.work import Work
from tests.app.planner import Planner, stars


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    """The real tasks, less precisely. Gives the same setting for the command line."""
    for task in ("solve", "frontier", "interviews"):
        quick = partial(getattr(fairim, task), precision=0.1)
        monkeypatch.setitem(vars(fairim), task, quick)
    return "precision=0.1"


@pytest.fixture
def work():
    fresh = Work()
    yield fresh
    fresh.forget()


@pytest.fixture
def newcomer(work):
    return Planner(work)


@pytest.fixture
def planner(newcomer):
    newcomer.post("files", stars())
    return newcomer
