"""Warp's kernels have no data race in blocks of a GPU's size, and need each of their barriers."""

import shutil
import sys

import pytest
import torch

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines.first_contact import everyone_alike, in_order, same
from fairim_torch.engines.fused.engine import FusedEngine
from fairim_torch.sparse.csr import HOST
from tests.engines.cases import every_set, halves, random_model

pytest.importorskip("warp")
from fairim_torch.engines.warp.engine import LaunchGrid, WarpEngine
from tests.engines.races import BLOCK, Race, RaceCheck, kernels_by_module

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("g++"), reason="the check needs g++ on Linux"
)
# Between them: arrivals, attendance, a coin an arc, a coin a node and a deadline.
MODELS = [
    ("one_chance", {"p": 0.6, "attendance": torch.full((150,), 0.7, dtype=torch.float64)}),
    ("by_arc", {"attendance": None}),
    ("threshold", {"attendance": None, "deadline": 1}),
    ("one_chance", {"p": 0.6, "thresholds": torch.arange(150) % 3 + 1}),
]


def exercise(engine, model):
    """Calls that between them launch every kernel, and what they return."""
    if not model.has_rr_sets:
        yield engine.simulate(torch.arange(40), 1, range(3), halves(model), 2)
        return
    plan, seeds = everyone_alike(model, 8), torch.arange(20)
    for cut in (UNCUT, 300):
        yield in_order(*engine.rr_sets(plan, every_set(plan), cut))
    yield engine.simulate(seeds, 1, range(4), halves(model), 2)
    yield engine.reached(torch.arange(120).view(40, 3), 1, range(2), halves(model), 2)[:1]


def agrees_with_fused(check, *left_out):
    for kind, options in MODELS:
        model = random_model(2, kind, people=150, degree=5, **{"deadline": None, **options})
        engine = WarpEngine(model, HOST, 10**8)
        # Few teams, so that each goes on to another walk.
        engine.grid = LaunchGrid(BLOCK, teams=2, sets=2**10)
        with check.launching(*left_out):
            found = list(exercise(engine, model))
        if not all(map(same, found, exercise(FusedEngine(model, 1), model))):
            return False
    return True


def test_no_kernel_races_and_leaving_out_any_one_barrier_is_found(tmp_path):
    check = RaceCheck(tmp_path)
    assert agrees_with_fused(check)
    every_kernel = set().union(*kernels_by_module().values())
    assert check.launched == every_kernel, "exercise() must launch every kernel"
    assert check.barriers
    for place, number in check.barriers.items():
        with pytest.raises(Race):
            agrees_with_fused(check, number)
            pytest.fail(f"Nothing races without the barrier at {place}.")
