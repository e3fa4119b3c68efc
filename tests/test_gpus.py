"""The advice for a GPU that torch cannot use, with a script that stands in for nvidia-smi."""

import sys

import pytest
import torch

from fairim_torch import gpus

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def set_up(line, cuda, release="2.13.0"):
        # A driver that knows no compute capability refuses the whole query.
        knows = "false" if line.count(",") == 2 else "true"
        script = f'#!/bin/sh\ncase "$1" in *compute_cap) {knows} && exit 2;; esac\necho "{line}"\n'
        (tmp_path / "nvidia-smi").write_text(script)
        (tmp_path / "nvidia-smi").chmod(0o755)
        monkeypatch.setattr(torch.version, "cuda", cuda)
        monkeypatch.setattr(torch, "__version__", release)

    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(gpus, "installed_gpu", gpus.installed_gpu.__wrapped__)
    return set_up


@pytest.mark.parametrize(
    ("line", "cuda", "cause", "build"),
    [
        ("Tesla V100, 580.65.06, 7.0", "13.0", "no code for the Tesla V100", "cu126"),
        ("A100, 535.104.05, 8.0", "13.0", "needs driver 580 or newer", "cu126"),
        ("RTX 4060, 581.29, 8.9", None, "has no CUDA", "cu130"),
        ("RTX 4060, 560.94, 8.9", None, "has no CUDA", "cu126"),
        ("RTX 5090, 580.65, 12.0", "12.6", "no code for the RTX 5090", "cu130"),
        ("Tesla V100, 515.48, 7.0", "13.0", "Update the driver to 525", "cu126"),
    ],
)
def test_the_cause_is_named_with_the_command_that_cures_it(machine, line, cuda, cause, build):
    machine(line, cuda)
    advice = gpus.why_no_gpu()
    assert cause in advice and sys.executable in advice
    assert advice.endswith(
        f"-m pip install torch==2.13.0+{build} --index-url https://download.pytorch.org/whl/{build}"
    )


@pytest.mark.parametrize("line", ["RTX 5090, 570.86, 12.0", "Tesla T4, 470.82.01"])
def test_where_no_build_helps_the_driver_must_be_updated(machine, line):
    machine(line, "13.0")
    assert gpus.wrong_build().endswith("Update the driver to 580 or newer.")


def test_a_release_without_a_fitting_build_gives_way_to_the_tested_one(machine):
    machine("Tesla V100, 580.65.06, 7.0", "13.2", release="2.15.0+cu132")
    assert f"torch=={gpus.TESTED_TORCH}+cu126" in gpus.wrong_build()


def test_no_build_is_blamed_where_it_fits_or_there_is_no_gpu(machine, monkeypatch):
    assert gpus.wrong_build() is None
    machine("H100, 580.65.06, 9.0", "13.0")
    assert gpus.wrong_build() is None
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert "CUDA_VISIBLE_DEVICES hides" in gpus.why_no_gpu()
