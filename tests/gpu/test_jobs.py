"""Whole jobs on a GPU, or on the pretend one, and on every engine."""

from dataclasses import asdict
from functools import cache
from itertools import cycle

import networkx as nx
import pytest
import torch

import fairim_torch as fairim
from fairim_torch import data
from fairim_torch.engines import warp
from fairim_torch.engines.matmul import engine as matmul
from tests.gpu.pretend import pretend_gpu
from tests.gpu.recorder import Call, Recorder, has_cuda_kernel

ENGINES = ["matmul", "warp"] if warp.is_installed() else ["matmul"]


@cache
def network(people):
    graph = nx.barabasi_albert_graph(people, 2, seed=1)
    for person in graph:
        graph.nodes[person].update(side=person % 2, band=person % 3 == 0, cost=1 + person % 4)
    for number, edge in enumerate(graph.edges):
        graph.edges[edge]["weight"] = (1 + number % 3) / 40
    return data.as_network(graph)


def no_inner_tie():
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip("aabb", "bxxy", [0.3, 0.4, 0.1, 0.6], strict=True), "w")
    nx.set_node_attributes(graph, dict(zip("abxy", "0011", strict=True)), "side")
    return graph


ONE_STEP = {"model": {"deadline": 1}}
HALF_COME = {"p": 0.4, "attendance": 0.5}
# Between them: every concept, task and kind of model.
JOBS = {
    "dc": (fairim.solve, 120, {"concept": "dc", "groups": ["side", "band"], "exclude": [0]}),
    "no inner tie": (fairim.solve, None, {"concept": "dc", "k": 2, "model": {"column": "w"}}),
    "giant": (fairim.solve, 70, {"concept": "maximin", "model": {"p": 0.9, "attendance": 0.8}}),
    "leximin": (
        fairim.solve,
        20,
        {"concept": "leximin", "model": {"name": "lt", "column": "weight"}},
    ),
    "quota": (fairim.solve, 20, {"concept": "quota", "model": "weighted_cascade"}),
    "lottery": (fairim.solve, 20, {"concept": "lottery", "model": {"deadline": 2}}),
    "costs": (fairim.solve, 20, {"concept": "total", "costs": "cost", "max_cost": 5}),
    "scenarios": (fairim.solve, 12, {"concept": "maximin", "model": {"p": [0.1, 0.4]}}),
    "attended": (fairim.solve, 12, {"attended": [3], "absent": [0], "model": HALF_COME}),
    "individual": (fairim.solve, 12, {"concept": "individual"}),
    "exact": (fairim.solve, 12, {"concept": "maximin", "solver": "exact"}),
    "nomination": (fairim.solve, 12, {"concept": "maximin", "solver": "nomination"}),
    "campaign": (fairim.campaign, 8, {"concept": "total", "rounds": 2, "k": 1, "model": HALF_COME}),
    "evaluate": (fairim.evaluate, 20, {"seeds": [1, 2], "k": None}),
    "compare": (fairim.compare, 8, {"concept": "welfare", "include": [7], "k": 2, **ONE_STEP}),
    "frontier": (fairim.frontier, 8, {"k": 2, **ONE_STEP}),
    "budget": (fairim.budget, 6, {"concept": {"name": "floor", "fraction": 0.1}, **ONE_STEP}),
}


def run(job, device):
    task, people, keys = JOBS[job]
    keys = {"k": 3, "groups": "side", "samples": 300, "precision": 0.3, **keys}
    keys = {key: value for key, value in keys.items() if value is not None}
    graph = network(people) if people else no_inner_tie()
    # The size of a sample follows the budget, which by default differs from device to device.
    outcome = task(
        graph, device={"threads": 1, "strict": True, "memory": "120MB", **device}, **keys
    )
    assert (outcome.device["used"], outcome.device["engine"]) == (device["name"], device["engine"])
    return figures(asdict(outcome))


def figures(value, path=""):
    """Each value of a result under its path, but for those that tell of the machine."""
    if isinstance(value, list | tuple):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: value}
    own = value.keys() - {"device", "seconds", "config"}
    return {at: leaf for key in own for at, leaf in figures(value[key], f"{path}/{key}").items()}


@cache
def on_the_cpu(job):
    return run(job, {"name": "cpu", "engine": "fused"})


def differences(job, device):
    """The bound is summed in another order on each engine, and differs in its last digits."""
    found, expected = run(job, device), on_the_cpu(job)
    pairs = {path: (found.get(path), expected.get(path)) for path in found | expected}
    return {
        path: (own, theirs)
        for path, (own, theirs) in pairs.items()
        if own != theirs and own != pytest.approx(theirs, rel=1e-5, abs=1e-6)
    }


# A job meets one of the engines on the CPU, and the other on the GPU.
@pytest.mark.parametrize(("job", "engine"), list(zip(JOBS, cycle(ENGINES[::-1]))))
def test_a_job_gives_the_same_result_on_another_engine(job, engine):
    assert differences(job, {"name": "cpu", "engine": engine}) == {}


@pytest.mark.parametrize(("job", "engine"), list(zip(JOBS, cycle(ENGINES))))
def test_a_job_gives_the_same_result_on_a_gpu(job, engine, gpu):
    assert differences(job, {"name": "cuda", "engine": engine}) == {}


def test_a_job_uses_only_operators_that_cuda_has_and_no_product_of_two_sparse_tensors(monkeypatch):
    monkeypatch.setitem(matmul.WHOLE_GRAPHS, "cuda", 2**12)
    with pretend_gpu(recorder=(recorder := Recorder())):
        run("giant", {"name": "cuda", "engine": "matmul"})
    assert {call.name for call in recorder.calls if call.sparse} >= {"addmv", "mm"}
    assert [call for call in recorder.calls if not has_cuda_kernel(call)] == []
    assert "_sparse_sparse_matmul" not in recorder.launches


def test_the_kernel_check_refuses_what_cuda_lacks():
    assert has_cuda_kernel(Call("mm", "SparseCsrCUDA", floating=True))
    assert not has_cuda_kernel(Call("mm", None, floating=False))
    assert not has_cuda_kernel(Call("histogram.bin_ct", None, floating=True))
    assert not has_cuda_kernel(Call("sort.stable", "SparseCsrCUDA", floating=True))


@pytest.mark.parametrize(
    "mistake",
    [
        lambda there, here: there + here,
        lambda there, here: here[there],
        lambda there, here: there.index_select(0, here),
        lambda there, here: torch.cat([there, here]),
        lambda there, here: here[0].add_(there[0]),
        lambda there, here: there.numpy(),
        lambda there, here: torch.rand(2, generator=torch.Generator(), device=there.device),
    ],
)
def test_the_gpu_refuses_a_tensor_in_the_wrong_place(mistake, gpu):
    here = torch.arange(3)
    there = here.to(gpu)
    assert (there[here] + here[1]).device == gpu and there.cpu().device == here.device
    with pytest.raises((RuntimeError, TypeError)):
        mistake(there, here)


def test_the_gpu_divides_by_a_number_as_cuda_does(gpu):
    values = torch.arange(1, 100, dtype=torch.float64)
    assert (values.to(gpu) / 49).tolist() == (values * (1 / 49)).tolist() != (values / 49).tolist()
