import gc
import os
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import pytest


def pytest_addoption(parser):
    parser.addoption(
        "--pretend-gpu",
        action="store_true",
        help="without a GPU, run every test that takes `device` on a pretend one too (slow)",
    )
    parser.addoption(
        "--engine",
        choices=["matmul", "warp"],
        help="the engine of every job in this process that names none (slow)",
    )


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What the test modules import lives to the end, so the collector need never look at it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()


@pytest.fixture(autouse=True, scope="session")
def default_engine(request):
    if not (default := request.config.getoption("--engine")):
        yield
        return
    from fairim_torch.hardware import place

    def placed(name, engine, *rest):
        return place(name, default if engine == "auto" else engine, *rest)

    with patch("fairim_torch.hardware.place", placed):
        yield


@pytest.fixture(autouse=True)
def no_bound_is_wrong(request):
    """A bound that the seeds beat is withheld from users, and fails any test that meets one."""
    if "wrong_bounds" in request.fixturenames:
        yield
        return
    failure = AssertionError("A bound lies below the value that the seeds reach.")
    with patch("fairim_torch.evaluation.objective.withheld", side_effect=failure):
        yield


@pytest.fixture
def wrong_bounds():
    """For the tests that make a bound wrong on purpose."""


def pytest_generate_tests(metafunc):
    """A test that takes `device` runs on "cpu", and on "cuda" too where there is a GPU."""
    if "device" in metafunc.fixturenames:
        import torch

        both = torch.cuda.is_available() or metafunc.config.getoption("--pretend-gpu")
        metafunc.parametrize("device", ["cpu", "cuda"] if both else ["cpu"], indirect=True)


@pytest.fixture
def device(request):
    if request.param == "cuda":
        request.getfixturevalue("gpu")
    return request.param


@pytest.fixture
def gpu():
    """The first GPU, or a pretend one where there is none."""
    import torch

    from tests.gpu.pretend import CUDA, pretend_gpu

    with nullcontext() if torch.cuda.is_available() else pretend_gpu():
        yield CUDA


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published networks and best known answers, which is not in the repository."""
    folder = os.environ.get("FAIRIM_DATA")
    if not folder:
        pytest.skip("FAIRIM_DATA is not set")
    return Path(folder).resolve()
