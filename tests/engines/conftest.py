import pytest
import torch

from fairim_torch.engines.choice import new_engine
from fairim_torch.hardware import torch_threads
from fairim_torch.sparse.csr import HOST


@pytest.fixture(autouse=True)
def one_thread():
    with torch_threads(1):
        yield


@pytest.fixture(params=["fused", "matmul", "warp", "matmul on cuda", "warp on cuda"])
def engine_of(request):
    """Each engine on each of its devices, as a function of a model."""
    name, _, where = request.param.partition(" on ")
    if name == "warp":
        pytest.importorskip("warp")
    device = request.getfixturevalue("gpu") if where else HOST

    def build(model, scratch=10**8, threads=1):
        return new_engine(name, model, torch.device(device), threads, scratch)

    return build
