from types import SimpleNamespace

import psutil
import pytest

import fairim_torch as fairim
from fairim_torch import memory
from fairim_torch.hardware import choose_hardware
from fairim_torch.memory import parse_memory, size_in_words, usable_memory
from fairim_torch.settings import Choice

MIB = 2**20


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """9,000 MiB are free, and the process holds 100 in an address space of 300."""
    process = SimpleNamespace(
        memory_info=lambda: SimpleNamespace(rss=100 * MIB, vms=300 * MIB), rlimit=lambda _: (-1, -1)
    )
    monkeypatch.setattr(psutil, "Process", lambda: process)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=9000 * MIB))
    monkeypatch.setattr(psutil, "RLIMIT_AS", 9, raising=False)
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE", "CPUS_PER_TASK"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    return process


@pytest.mark.parametrize(
    ("slurm", "left"),
    [
        ({}, 9000),
        ({"MEM_PER_NODE": "0"}, 9000),
        ({"MEM_PER_NODE": "64000"}, 9000),
        ({"MEM_PER_NODE": "2000"}, 1900),
        ({"MEM_PER_CPU": "500"}, 400),
        ({"MEM_PER_CPU": "500", "CPUS_PER_TASK": "2", "CPUS_ON_NODE": "4"}, 1900),
    ],
)
def test_a_single_run_keeps_to_what_slurm_granted(machine, monkeypatch, slurm, left):
    for name, value in slurm.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert choose_hardware(Choice("cpu")).memory == int(memory.SHARE_OF_FREE_MEMORY * left * MIB)


@pytest.mark.parametrize(
    ("own", "mount", "limit", "use", "prefix", "none"),
    [
        ("0::/job/step", "", "memory.max", "memory.current", "", "max"),
        (
            "5:cpu:/other\n4:memory:/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_",
            2**63 - 4096,
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_a_cgroup_above_this_one_binds_and_its_file_cache_counts_as_free(
    machine, tmp_path, own, mount, limit, use, prefix, none
):
    (tmp_path / "own").write_text(own)
    job = tmp_path / mount / "job"
    (job / "step").mkdir(parents=True)
    for folder, most in ((job, 2000 * MIB), (job / "step", none)):
        (folder / limit).write_text(f"{most}\n")
        (folder / use).write_text(f"{1500 * MIB}\n")
    cache = f"anon 7\n{prefix}inactive_file {200 * MIB}\n{prefix}active_file {100 * MIB}\n"
    (job / "memory.stat").write_text(cache)
    assert (usable_memory(), usable_memory(2)) == (800 * MIB, 400 * MIB)


def test_the_limit_on_the_address_space_is_each_processs_own(machine):
    machine.rlimit = lambda _: (1000 * MIB, -1)
    assert usable_memory() == usable_memory(4) == 700 * MIB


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
