"""Why a GPU cannot be used, and what cures it. Importing this file does not import torch."""

import os
import re
import subprocess
import sys
from functools import cache
from typing import NamedTuple

from fairim_torch.errors import FairimError
from fairim_torch.memory import is_out_of_memory
from fairim_torch.shells import shell_line

# torch publishes builds for both CUDA 12.6 and 13.0 in these releases. The tests run on the third.
FIRST_TORCH, LAST_TORCH, TESTED_TORCH = (2, 9), (2, 14), "2.13.0"
# How torch, cuBLAS, cuSPARSE and Warp word the failures of a device.
_DEVICE_FAILURE = re.compile(
    r"CUDA (\w+ )?error|CUDA driver|CU\w+_STATUS_|No CUDA GPUs|no NVIDIA driver"
)


class Build(NamedTuple):
    """A CUDA build of torch: the oldest driver that runs it, and the capabilities that it has."""

    tag: str
    driver: int
    oldest: float
    newest: float


# By major version of CUDA, the preferred one first.
BUILDS = {13: Build("cu130", 580, 7.5, float("inf")), 12: Build("cu126", 525, 5.0, 9.0)}


class Gpu(NamedTuple):
    """As the driver reports it. Old drivers do not give the compute capability."""

    name: str
    driver: int
    capability: float | None


class GpuError(FairimError):
    """The GPU is at fault and the job is not, so the job may well run on another."""


def is_gpu_failure(error: BaseException) -> bool:
    """Whether the error, or one that caused it, says that the device failed."""
    if isinstance(error, GpuError):
        return True
    if isinstance(error, RuntimeError) and _DEVICE_FAILURE.search(str(error)):
        return not is_out_of_memory(error)
    return error.__cause__ is not None and is_gpu_failure(error.__cause__)


@cache
def installed_gpu() -> Gpu | None:
    """The machine's first GPU by nvidia-smi, which sees it whatever torch was built for."""
    for columns in ("name,driver_version,compute_cap", "name,driver_version"):
        command = ["nvidia-smi", f"--query-gpu={columns}", "--format=csv,noheader"]
        try:
            text = subprocess.run(command, capture_output=True, text=True, timeout=10).stdout
        except (OSError, subprocess.TimeoutExpired):
            return None
        if found := re.match(r"(.+?), (\d+)\.[\d.]+(?:, (\d+\.\d+))?", text):
            return Gpu(found[1], int(found[2]), float(found[3]) if found[3] else None)
    return None


def wrong_build() -> str | None:
    """Why this torch cannot run on the machine's GPU, and the cure. None if it can, or has none."""
    import torch

    if (gpu := installed_gpu()) is None:
        return None
    suited = [b for b in BUILDS.values() if b.oldest <= (gpu.capability or b.oldest) <= b.newest]
    cuda = torch.version.cuda
    own = None if cuda is None else BUILDS.get(int(cuda.partition(".")[0]))
    if cuda is None:
        cause = f"This build of torch has no CUDA, so it cannot use the {gpu.name}."
    elif own is not None and gpu.driver < own.driver:
        cause = (
            f"torch is built for CUDA {cuda}, which needs driver {own.driver} or newer, "
            f"and this machine has {gpu.driver}."
        )
    elif own is not None and not _has_code_for(gpu, own, cuda):
        cause = (
            f"torch is built for CUDA {cuda}, which has no code for the {gpu.name} "
            f"(compute capability {gpu.capability})."
        )
    else:
        return None
    if not suited:
        return f"{cause} No build of torch has code for a GPU so old."
    for build in suited:
        if gpu.driver >= build.driver:
            return f"{cause} This installs a build that fits: {_install(build, torch.__version__)}"
    driver = f"{cause} Update the driver to {suited[0].driver} or newer"
    if own == suited[0] and cuda and _has_code_for(gpu, own, cuda):
        return f"{driver}."
    return f"{driver}, and then run: {_install(suited[0], torch.__version__)}"


def why_no_gpu() -> str | None:
    """Why torch finds no GPU that it can start, in sentences; None if the machine has none."""
    import torch

    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1") and installed_gpu():
        return "CUDA_VISIBLE_DEVICES hides every GPU. Unset it, or ask the scheduler for a GPU."
    if cause := wrong_build():
        return cause
    # torch counts GPUs without starting CUDA, so it also counts those that it cannot start.
    if torch.cuda.device_count():
        return (
            f"It counts one that it cannot start. Is the driver too old for CUDA "
            f"{torch.version.cuda}? If so, update the driver; nvidia-smi shows its version."
        )
    return None


def _has_code_for(gpu: Gpu, build: Build, cuda: str) -> bool:
    # The builds for CUDA 12.8 and 12.9 have the newest GPUs too.
    newest = float("inf") if cuda in ("12.8", "12.9") else build.newest
    return gpu.capability is None or build.oldest <= gpu.capability <= newest


def _install(build: Build, installed: str) -> str:
    release = installed.partition("+")[0]
    numbers = re.fullmatch(r"(\d+)\.(\d+)\.\d+", release)
    if not (numbers and FIRST_TORCH <= (int(numbers[1]), int(numbers[2])) <= LAST_TORCH):
        release = TESTED_TORCH
    index = f"https://download.pytorch.org/whl/{build.tag}"
    wanted = f"torch=={release}+{build.tag}"
    return shell_line([sys.executable, "-m", "pip", "install", wanted, "--index-url", index])
