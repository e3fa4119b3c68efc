"""What can be checked of Warp's kernels without a GPU."""

import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
import torch

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines.first_contact import everyone_alike, fault_of, in_order, same
from fairim_torch.engines.fused.engine import FusedEngine
from fairim_torch.errors import FairimError
from fairim_torch.sparse.csr import HOST
from tests.engines.cases import KINDS, cascades_of, every_set, halves, random_model, sets_of
from tests.engines.test_definition import larger_case

wp = pytest.importorskip("warp")
from fairim_torch.engines.warp import engine as warp  # noqa: E402
from fairim_torch.engines.warp import kernels, launching  # noqa: E402
from tests.engines.races import kernels_by_module  # noqa: E402

MOST_REGISTERS = 64
KERNELS = kernels_by_module()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("teams", "gang"), [(1, 8), (5, 2), (3, 1)])
def test_the_order_of_the_threads_does_not_matter(kind, teams, gang, monkeypatch):
    """Warp runs a block's threads in turn from one meeting to the next, so each shape of launch
    and each order of the sets is another order of the same work."""
    monkeypatch.setattr(wp.config, "enable_cpu_blocks", True)
    monkeypatch.setattr(warp, "WARP_THREADS", gang)
    monkeypatch.setattr(warp, "FIRST_QUEUE", 70)
    model, plan, cascades, expected, reached = larger_case(kind)
    engine = warp.WarpEngine(model, HOST, 10**8)
    engine.grid = warp.LaunchGrid(block=8, teams=teams, sets=16)
    order = torch.randperm(len(every_set(plan)), generator=torch.Generator().manual_seed(teams))
    for cut, (sets, was_cut) in zip((140, UNCUT), expected, strict=True):
        assert sets_of(engine, plan, order, cut) == tuple(
            [own[i] for i in order] for own in (sets, was_cut)
        )
    assert cascades_of(engine, *cascades) == reached


@pytest.mark.parametrize(
    ("kind", "cut"), [("by_degree", UNCUT), ("by_arc", 400), ("threshold", 64)]
)
def test_a_full_batch_equals_the_fused_engines(kind, cut):
    model, sets = random_model(2, kind, people=1500, degree=5, deadline=None), 30_000
    engines = warp.WarpEngine(model, HOST, 10**8), FusedEngine(model, 1)
    plan, seeds = everyone_alike(model, sets), torch.arange(25)
    assert same(*(in_order(*each.rr_sets(plan, every_set(plan), cut)) for each in engines))
    assert same(*(each.simulate(seeds, 1, range(640), halves(model), 2) for each in engines))


def test_long_sets_that_outgrow_the_store_or_an_array_are_drawn_again(monkeypatch):
    model, plan, _, expected, _ = larger_case("one_chance")
    engine = warp.WarpEngine(model, HOST, 10**8)
    monkeypatch.setattr(warp, "LONGEST_ARRAY", 300)
    assert sum(map(len, expected[1][0])) > 4 * 300
    assert sets_of(engine, plan, every_set(plan), UNCUT) == expected[1]


def test_first_contact_meets_sets_that_a_thread_keeps_and_that_a_team_keeps_or_cuts(monkeypatch):
    real, short, long = warp.WarpEngine._long_sets, set(), set()

    def watched(self, sets, states, cut):
        for_teams, stores = states == kernels.LONG, real(self, sets, states, cut)
        short.update(states[~for_teams].tolist())
        long.update(states[for_teams].tolist())
        return stores

    monkeypatch.setattr(warp.WarpEngine, "_long_sets", watched)
    assert fault_of.__wrapped__("warp", HOST) is None
    assert kernels.STORED in short and long == {kernels.CUT, kernels.STORED + 1}


def ptxas():
    """NVIDIA's assembler, from its package or the PATH. One older than Warp refuses Warp's PTX."""
    packaged = Path(sysconfig.get_path("platlib"), "nvidia", "cu13", "bin")
    found = shutil.which("ptxas", path=packaged) or shutil.which("ptxas")
    if found is None:
        pytest.skip("nvidia-cuda-nvcc is not installed")
    about = subprocess.run([found, "--version"], capture_output=True, text=True).stdout
    launching.check_device(HOST)
    release = tuple(map(int, re.search(r"release (\d+)\.(\d+)", about).groups()))
    if release < (wp.get_cuda_toolkit_version() or ()):
        pytest.skip(f"{found} is older than Warp's toolkit")
    return found


@pytest.mark.parametrize("architecture", [80, 90])
@pytest.mark.parametrize("module", KERNELS, ids=lambda module: module.__name__.split(".")[-1])
def test_every_kernel_assembles_with_few_registers_and_no_spills(module, architecture, tmp_path):
    command = [ptxas(), "-v", f"-arch=sm_{architecture}", "-o", tmp_path / "kernels.cubin"]
    launching.check_device(HOST)
    with launching.quietly():
        wp.set_module_options({"block_dim": warp.GRIDS["cuda"].block}, module)
        (ptx,) = wp.compile_aot_module(module, arch=architecture, module_dir=tmp_path, use_ptx=True)
    report = subprocess.run([*command, ptx], capture_output=True, text=True, check=True).stderr
    pattern = r"for (\w+)_\w{8}_cuda_kernel_forward\s+(.*)\s+.*Used (\d+) registers"
    found = re.findall(pattern, report)
    assert {name for name, _, _ in found} == KERNELS[module]
    for name, memory, registers in found:
        assert memory == "0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads", name
        assert int(registers) <= MOST_REGISTERS, name
    assert "bar.sync" in ptx.read_text() or "meet()" not in Path(module.__file__).read_text()
    # A product fused with a sum would round otherwise than on the CPU.
    assert "fma." not in ptx.read_text()


@pytest.mark.parametrize(
    ("toolkit", "driver", "capability", "gpus", "message"),
    [
        (
            (13, 4),
            (12, 8),
            (8, 0),
            0,
            r"built for CUDA 13, and the driver supports CUDA 12.*\+cu12",
        ),
        ((13, 4), (13, 0), (7, 0), 1, r"capability 7.5 or more, and this GPU has 7.0.*\+cu12"),
        (None, None, (8, 0), 0, "no CUDA"),
        ((13, 4), (13, 0), (8, 0), 0, "does not see cuda:0"),
    ],
)
def test_a_gpu_that_warp_cannot_use_is_explained(
    toolkit, driver, capability, gpus, message, monkeypatch
):
    launching.check_device(HOST)
    monkeypatch.setattr(wp, "get_cuda_toolkit_version", lambda: toolkit)
    monkeypatch.setattr(wp, "get_cuda_driver_version", lambda: driver)
    monkeypatch.setattr(wp, "get_cuda_supported_archs", lambda: [75, 80, 90])
    monkeypatch.setattr(wp, "get_cuda_device_count", lambda: gpus)
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda _: capability)
    with pytest.raises(FairimError, match=message):
        launching.check_device(torch.device("cuda", 0))
