"""What each engine holds on a device at once, counted tensor by tensor on the pretend GPU."""

import gc
import re
from functools import partial

import pytest
import torch

import fairim_torch as fairim
from fairim_torch import data
from fairim_torch.diffusion.models import build_model
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines.choice import new_engine
from fairim_torch.engines.first_contact import everyone_alike, fault_of
from fairim_torch.settings import Choice
from fairim_torch.sparse.tensor_kernels import TensorKernels
from tests.engines.cases import halves
from tests.gpu.pretend import pretend_gpu
from tests.gpu.recorder import Recorder
from tests.gpu.test_jobs import ENGINES

SCRATCH = 4 * 10**6


@pytest.fixture(scope="module")
def network():
    return data.load_dataset("heavy_tailed", nodes=2000)


@pytest.fixture
def recorder():
    with pretend_gpu(recorder=(recorder := Recorder())):
        yield recorder


def beyond_result(recorder, work):
    """The peak during `work`, less what was held before and twice its result, which is joined
    from parts."""
    before = recorder.peak = recorder.held
    result = work()
    return recorder.peak - before - 2 * (recorder.held - before), result


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("choice", "sets"),
    [(Choice("weighted_cascade"), 3000), (Choice("ic", {"p": 0.7}), 12)],
    ids=["many short sets", "a giant and a coin for each arc"],
)
def test_an_engine_keeps_to_its_scratch(engine, choice, sets, network, recorder):
    # So many would not fit at once. `warp` needs far less for each.
    model, sets = build_model(network, choice), sets * (20 if engine == "warp" else 1)
    drawing = new_engine(engine, model, torch.device("cuda", 0), 1, SCRATCH)
    plan, seeds = everyone_alike(model, sets), torch.arange(20)
    for work in (
        lambda count: drawing.rr_sets(plan, torch.arange(count), UNCUT),
        lambda count: drawing.simulate(seeds, 0, range(min(count, 64)), halves(model), 2),
    ):
        work(1)
        assert beyond_result(recorder, lambda work=work: work(sets))[0] <= SCRATCH


def test_the_passes_over_long_sets_keep_to_their_scratch(network, recorder):
    model, device = build_model(network, Choice("ic", {"p": 0.7})), torch.device("cuda", 0)
    engine = new_engine("fused", model, torch.device("cpu"), 1, SCRATCH)
    rows = engine.rr_sets(everyone_alike(model, 300), torch.arange(300), UNCUT)[0].to(device)
    assert 8 * rows.entries > SCRATCH
    kernels, each = TensorKernels(SCRATCH), torch.arange(300, device=device)
    people, kinds = torch.arange(rows.width, device=device).int(), (each % 4).int()
    profile = torch.ones(4, 3, dtype=torch.float64, device=device)
    for work in (
        lambda: kernels.row_sums(rows, people),
        lambda: kernels.column_sums(rows, each.double(), kinds, profile),
        lambda: kernels.take(rows, each),
        lambda: kernels.keep(rows, each >= 0, people, rows.width),
        lambda: kernels.distinct(rows, kinds),
        lambda: kernels.transpose(rows),
    ):
        assert beyond_result(recorder, work)[0] <= SCRATCH


@pytest.mark.parametrize("engine", ENGINES)
def test_nearly_the_largest_sample_that_a_budget_admits_keeps_to_it(engine, network, recorder):
    assert fault_of(engine, torch.device("cuda", 0)) is None
    recorder.peak, device = 0, {"name": "cuda", "engine": engine, "memory": 2 * 10**7}
    model = {"name": "weighted_cascade", "deadline": 2}
    solve = partial(fairim.solve, network, 3, "group", model=model, precision=0.5, device=device)
    with pytest.raises(fairim.FairimError, match="does not fit") as refusal:
        solve(samples=10**8)
    solve(samples=int(0.9 * int(re.search(r"or samples=(\d+)", str(refusal.value))[1])))
    assert device["memory"] / 8 < recorder.peak <= device["memory"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_solve_frees_the_device_without_the_garbage_collector(engine, network, recorder):
    device = {"name": "cuda", "engine": engine}
    gc.disable()
    try:
        fairim.solve(network, 3, "group", samples=2000, precision=0.5, device=device)
        before = recorder.held
        gc.collect()
    finally:
        gc.enable()
    assert recorder.held == before
