import pytest
import torch

import fairim_torch as fairim
from fairim_torch.hardware import choose_hardware, parse_memory, size_in_words
from fairim_torch.settings import Choice
from tests.oracle import ROUGH, star


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)


@pytest.fixture
def two_gpus(monkeypatch):
    """Enough of a machine with GPUs to choose one; nothing is run on it."""
    answers = {"is_available": True, "device_count": 2, "current_device": 1}
    for name, answer in (answers | {"mem_get_info": (10**10, 2 * 10**10)}).items():
        monkeypatch.setattr(torch.cuda, name, lambda *_, answer=answer: answer)


def test_without_a_gpu_cuda_warns_once_and_runs_on_the_cpu(no_gpu):
    compared = fairim.compare(star(4).network, 1, device="cuda", **ROUGH)
    assert (compared.device["requested"], compared.device["used"]) == ("cuda", "cpu")
    (warning,) = compared.warnings
    assert "no GPU" in warning


def test_without_a_gpu_auto_is_the_fused_engine_and_no_warning(no_gpu):
    hardware = choose_hardware(Choice("auto", {"strict": True}))
    assert (hardware.device.type, hardware.engine, hardware.warnings) == ("cpu", "fused", ())


def test_with_gpus_auto_takes_the_current_one_and_part_of_its_free_memory(two_gpus):
    hardware = choose_hardware(Choice("auto"))
    assert (str(hardware.device), hardware.engine) == ("cuda:1", "matmul")
    assert 10**9 < hardware.memory < 10**10
    assert choose_hardware(Choice("cpu")).device.type == "cpu"


@pytest.mark.parametrize(
    ("choice", "message"),
    [(Choice("cuda:2"), "no cuda:2"), (Choice("cuda", {"engine": "fused"}), "CPU only")],
)
def test_what_the_gpus_cannot_do_is_refused(two_gpus, choice, message):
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


def test_the_default_threads_respect_omp_num_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert choose_hardware(Choice("cpu")).threads == 1


@pytest.mark.parametrize(
    ("text", "size"),
    [("2GB", 2 * 10**9), ("512MiB", 2**29), ("1.5 g", 15 * 10**8), (4096, 4096), (1e9, 10**9)],
)
def test_memory_sizes(text, size):
    assert parse_memory(text) == size


@pytest.mark.parametrize("text", ["lots", "-1GB", "0", 0, 0.5, True, "2 GB each", float("nan")])
def test_what_is_not_a_size_is_refused(text):
    with pytest.raises(fairim.FairimError, match="must be a size such as 2GB"):
        parse_memory(text)


@pytest.mark.parametrize("size", [1, 999_999, 10**6 + 1, 3.3e9, 1.01e10])
def test_an_advised_size_is_never_too_small(size):
    assert size <= parse_memory(size_in_words(size)) <= 1.1 * size + 10**6
