import os
from pathlib import Path

import pytest


def pytest_generate_tests(metafunc):
    """A test that takes `device` runs on "cpu", and on "cuda" too where there is a GPU."""
    if "device" in metafunc.fixturenames:
        import torch

        devices = ["cpu", "cuda"] if torch.cuda.is_available() else ["cpu"]
        metafunc.parametrize("device", devices, indirect=True)


@pytest.fixture
def device(request):
    return request.param


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published networks and best known answers, which is not in the repository."""
    folder = os.environ.get("FAIRIM_DATA")
    if not folder:
        pytest.skip("FAIRIM_DATA is not set")
    return Path(folder).resolve()
