from contextlib import nullcontext
from functools import cache
from types import SimpleNamespace

import pytest
import torch

import fairim_torch as fairim
from fairim_torch import gpus, hardware
from fairim_torch.engines import first_contact, placement, warp
from fairim_torch.engines.matmul.engine import MatmulEngine
from fairim_torch.hardware import choose_hardware
from fairim_torch.settings import Choice
from tests.gpu.pretend import pretend_gpu

SMALL, LARGE = (SimpleNamespace(arcs=placement.FEWEST_ARCS_FOR_A_GPU + more) for more in (-1, 0))


def answering(monkeypatch, **answers):
    for name, answer in answers.items():
        monkeypatch.setattr(torch.cuda, name, lambda *_, answer=answer: answer)


@pytest.fixture(autouse=True)
def no_nvidia_smi(monkeypatch):
    monkeypatch.setattr(gpus, "installed_gpu", lambda: None)


@pytest.fixture
def no_gpu(monkeypatch):
    answering(monkeypatch, is_available=False, device_count=0)


@pytest.fixture
def faults(monkeypatch):
    """Enough of a machine with two GPUs to choose one. Engines have the faults put in here."""
    answering(monkeypatch, is_available=True, device_count=2, current_device=1)
    answering(monkeypatch, mem_get_info=(8e9, 2e10), memory_reserved=3e9, memory_allocated=1e9)
    monkeypatch.setattr(hardware, "usable_memory", lambda _: 100 * 10**9)
    faults = {}
    monkeypatch.setattr(placement, "fault_of", lambda engine, _: faults.get(engine))
    monkeypatch.setattr(warp, "is_installed", lambda: True)
    return faults


def chosen(name, network=None, **options):
    found = choose_hardware(Choice(name, options), network)
    return str(found.device), found.engine, *found.warnings


def test_without_a_gpu_cuda_warns_and_auto_does_not(no_gpu):
    device, engine, warning = chosen("cuda")
    assert (device, engine) == chosen("auto", LARGE, strict=True) == ("cpu", "fused")
    assert "finds no GPU, so this ran on the CPU" in warning


def test_a_gpu_that_torch_counts_and_cannot_start_points_to_the_driver(monkeypatch):
    answering(monkeypatch, is_available=False, device_count=1)
    assert "driver too old" in chosen("cuda")[2]
    with pytest.raises(fairim.FairimError, match="update the driver"):
        chosen("cuda", strict=True)


def test_the_budget_is_part_of_what_is_free_or_kept_by_torch(faults):
    assert choose_hardware(Choice("cuda")).memory == 6 * 10**9


def test_a_gpu_job_keeps_to_what_the_host_can_hold(faults, monkeypatch):
    monkeypatch.setattr(hardware, "usable_memory", lambda _: 10**9)
    found = choose_hardware(Choice("cuda"), LARGE)
    assert found.device.type == "cuda" and found.memory - found.scratch < 10**9
    with pytest.raises(fairim.FairimError, match=r"machine's own memory.*mem_gb"):
        choose_hardware(Choice("cuda", {"memory": "9GB"}), SimpleNamespace(arcs=10**8))


def test_a_budget_meant_for_a_gpu_does_not_follow_the_job_to_the_cpu(faults, monkeypatch):
    monkeypatch.setattr(hardware, "usable_memory", lambda _: 8 * 10**9)
    faults.update(warp="it is old", matmul="it is wrong")
    assert choose_hardware(Choice("cuda", {"memory": "19GB"})).memory < 8 * 10**9
    assert choose_hardware(Choice("cpu", {"memory": "19GB"})).memory == 19 * 10**9


def test_the_warning_of_a_fall_back_ends_with_the_command_that_cures_it(faults, monkeypatch):
    monkeypatch.setattr(gpus, "installed_gpu", lambda: gpus.Gpu("Tesla V100", 580, 7.0))
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    faults.update(warp="it is old", matmul="no kernel image is available")
    assert chosen("cuda")[2].endswith("https://download.pytorch.org/whl/cu126")
    answering(monkeypatch, is_available=False)
    assert chosen("cuda")[2].endswith("https://download.pytorch.org/whl/cu126")


@pytest.mark.parametrize(
    ("broken", "free", "error", "blamed"),
    [
        (False, 10**9, "k is too large", None),
        (False, 10**10, "out of memory", None),
        (False, 10**9, "out of memory", "Other processes leave 1000MB of the 20GB"),
        (True, 10**10, "index out of range", "cuda:0 fails a test, because it is wrong"),
    ],
)
def test_a_failed_job_is_blamed_on_a_gpu_only_if_that_is_wrong_or_full(
    monkeypatch, broken, free, error, blamed
):
    answering(monkeypatch, mem_get_info=(free, 2e10), memory_reserved=0, memory_allocated=0)
    monkeypatch.setattr(placement, "fault_of", cache(lambda *_: "it is wrong" if broken else None))
    with pytest.raises(gpus.GpuError, match=blamed) if blamed else nullcontext():
        placement.check_gpu(torch.device("cuda", 0), ValueError(error))


@pytest.mark.parametrize(
    ("name", "network", "options", "expected"),
    [
        ("auto", LARGE, {}, ("cuda:1", "warp")),
        ("auto", SMALL, {}, ("cpu", "fused")),
        ("auto", SMALL, {"engine": "matmul"}, ("cuda:1", "matmul")),
        ("auto", LARGE, {"engine": "fused"}, ("cpu", "fused")),
        ("cuda:0", SMALL, {}, ("cuda:0", "warp")),
        ("cuda", SimpleNamespace(arcs=2**31), {}, ("cuda:1", "matmul")),
        ("cpu", LARGE, {"engine": "warp"}, ("cpu", "warp")),
    ],
)
def test_where_a_job_goes_on_a_machine_with_gpus(faults, name, network, options, expected):
    assert chosen(name, network, **options) == expected


def test_without_warp_a_gpu_takes_matmul_and_asking_for_warp_names_the_extra(faults, monkeypatch):
    monkeypatch.setattr(warp, "is_installed", lambda: False)
    assert chosen("cuda") == ("cuda:1", "matmul")
    with pytest.raises(fairim.FairimError, match=r"\[gpu\]"):
        chosen("cuda", engine="warp")


def test_a_faulty_engine_gives_way_to_the_next_with_one_warning(faults):
    faults["warp"] = "it is old"
    first = "The warp engine cannot be used on cuda:1, because it is old."
    assert chosen("cuda") == (
        "cuda:1",
        "matmul",
        f"{first} This ran on cuda with the matmul engine.",
    )
    with pytest.raises(fairim.FairimError, match="because it is old"):
        chosen("cuda", strict=True)
    faults["matmul"] = "it is wrong"
    device, engine, warning = chosen("cuda")
    assert (device, engine) == ("cpu", "fused")
    assert first in warning and "it is wrong" in warning


def test_ranks_never_leave_their_gpus(faults):
    assert placement.place("auto", "auto", False, 10, ranks=2).device.type == "cuda"
    faults.update(warp="it is old", matmul="it is wrong")
    with pytest.raises(fairim.FairimError, match="Start the ranks with device=cpu"):
        placement.place("cuda", "auto", False, 10, ranks=2)


def one_person_off(self, *arguments, simulate=MatmulEngine.simulate):
    by_batch, by_person = simulate(self, *arguments)
    return by_batch, by_person.roll(1)


def not_compiling(*_):
    raise RuntimeError("no kernel image is available\nand pages of advice")


@pytest.mark.parametrize(
    ("simulate", "fault"),
    [
        (one_person_off, "its cascades differ from the CPU's"),
        (not_compiling, "it failed with RuntimeError: no kernel image is available"),
    ],
)
def test_first_contact_finds_an_engine_that_is_wrong_or_fails(simulate, fault, monkeypatch):
    monkeypatch.setattr(MatmulEngine, "simulate", simulate)
    with pretend_gpu() as device:
        assert first_contact.fault_of.__wrapped__("matmul", device).partition(". ")[0] == fault


def test_the_result_says_where_each_stage_ran(faults):
    stages = choose_hardware(Choice("cuda")).describe()["stages"]
    assert (stages.pop("local_search"), set(stages.values())) == ("cpu", {"cuda"})


@pytest.mark.parametrize(
    ("choice", "message"),
    [(Choice("cuda:2"), "no cuda:2"), (Choice("cuda", {"engine": "fused"}), "CPU only")],
)
def test_what_the_gpus_cannot_do_is_refused(faults, choice, message):
    with pytest.raises(fairim.FairimError, match=message):
        choose_hardware(choice)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("cuda", {"strict": True}, "device.strict=true, but torch finds no GPU"),
        ("gpu", {}, 'no device "gpu".*cuda'),
        ("cpu", {"thread": 2}, 'Did you mean "threads"'),
        ("cpu", {"threads": 0}, "device.threads must be a whole number"),
        ("cpu", {"engine": "fuse"}, 'Did you mean "fused"'),
        ("cpu", {"strict": "no"}, "device.strict must be true or false"),
    ],
)
def test_a_bad_device_names_the_cause_and_the_fix(no_gpu, name, options, message):
    with pytest.raises(fairim.FairimError, match=message):
        choose_hardware(Choice(name, options))


@pytest.mark.parametrize("variable", ["OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"])
def test_the_default_threads_keep_to_what_the_environment_allows(variable, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setenv(variable, "1")
    assert choose_hardware(Choice("cpu")).threads == 1
