"""A cache of compiled loops is never a reason to fail."""

import errno
import importlib.util
import os
import re
import sys
from pathlib import Path

import pytest
from numba.core import caching, config

import fairim_torch
from fairim_torch.sparse.loop_cache import LoopFiles

SOURCE = """
from fairim_torch.sparse.compiled import kernel

@kernel
def shifted(x):
    return x + {}
"""


@pytest.fixture
def new_process(tmp_path, monkeypatch):
    """Import the loop afresh and call it. Gives its answer, and whether the cache served."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "loops.py").write_text(SOURCE.format(1))

    def call():
        spec = importlib.util.spec_from_file_location("loops", tmp_path / "loops.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loops", module)
        spec.loader.exec_module(module)
        return module.shifted(1), bool(module.shifted.stats.cache_hits)

    return call


def test_a_loop_is_compiled_once_and_again_when_its_source_changes(new_process, tmp_path):
    assert [new_process(), new_process()] == [(2, False), (2, True)]
    (tmp_path / "loops.py").write_text(SOURCE.format(10))
    assert new_process() == (11, False)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[:99], lambda whole: whole.replace(b"ELF", b"elf", 1)[:-1]],
    ids=["empty", "cut short", "altered"],
)
def test_a_damaged_cache_is_written_again(new_process, tmp_path, damage):
    new_process()
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(damage(file.read_bytes()))
    assert [new_process(), new_process()] == [(2, False), (2, True)]


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


def test_a_loop_runs_where_no_folder_may_be_written(new_process, monkeypatch):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", failing(errno.EROFS))
    assert new_process() == (2, False)


def test_a_loop_runs_under_a_limit_on_file_size_and_leaves_no_part(new_process, tmp_path):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        answer = new_process()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert answer == (2, False)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_nodes_with_different_cpus_write_no_file_in_common(tmp_path):
    written = []
    for cpu in ("skylake", "znver3"):
        (tmp_path / cpu).mkdir()
        LoopFiles(tmp_path / cpu / "loop", "source").save(("int64", cpu), f"code for {cpu}")
        written.append(set(os.listdir(tmp_path / cpu)))
    assert all(written) and not set.intersection(*written)


def test_every_loop_of_the_package_is_compiled_by_the_one_decorator():
    files = Path(fairim_torch.__file__).parent.rglob("*.py")
    direct = re.compile(r"\b(n?jit|vectorize|guvectorize|cfunc)\b")
    assert [file.name for file in files if direct.search(file.read_text("utf-8"))] == [
        "compiled.py"
    ]
