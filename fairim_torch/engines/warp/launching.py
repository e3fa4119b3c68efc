"""Launching Warp's kernels on torch's tensors and torch's stream, so that nothing is copied."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
import warp as wp
from torch import Tensor

from fairim_torch.errors import FairimError

CUDA_12_REMEDY = "install a +cu12 wheel of warp-lang from github.com/NVIDIA/warp/releases"


@contextmanager
def quietly() -> Iterator[None]:
    """Warp otherwise prints a greeting, and a line for each module that it loads."""
    before, wp.config.log_level = wp.config.log_level, wp.LOG_ERROR
    try:
        yield
    finally:
        wp.config.log_level = before


def check_device(device: torch.device) -> None:
    """Name the cause and the remedy if Warp cannot use a GPU that torch can."""
    with quietly():
        wp.init()
    if device.type == "cpu":
        return
    toolkit, driver = wp.get_cuda_toolkit_version(), wp.get_cuda_driver_version()
    if toolkit is None:
        raise FairimError("this build of Warp has no CUDA. Install warp-lang from PyPI")
    if driver is not None and driver[0] < toolkit[0]:
        raise FairimError(
            f"Warp is built for CUDA {toolkit[0]}, and the driver supports CUDA {driver[0]}. "
            f"Update the driver, or {CUDA_12_REMEDY}"
        )
    major, minor = torch.cuda.get_device_capability(device)
    oldest = min(wp.get_cuda_supported_archs(), default=0)
    if 10 * major + minor < oldest:
        raise FairimError(
            f"Warp needs compute capability {oldest / 10} or more, and this GPU has "
            f"{major}.{minor}. To use it, {CUDA_12_REMEDY}"
        )
    if wp.get_cuda_device_count() <= device.index:
        raise FairimError(f"Warp does not see {device}. Check the driver with nvidia-smi")


def array(tensor: Tensor, dtype: Any = None) -> Any:
    return wp.from_torch(tensor, dtype, requires_grad=False)


def struct(kind: Any, **fields: Any) -> Any:
    """A Warp struct that keeps its tensors alive."""
    filled = kind()
    for name, value in fields.items():
        wanted = kind.vars[name].type
        setattr(filled, name, array(value, wanted.dtype) if isinstance(value, Tensor) else value)
    return filled


def launch(kernel: Any, shape: Any, arguments: list, device: torch.device, block: int) -> None:
    """Queue a kernel with `block` threads to a block. Tensors go in as Warp's arrays."""
    inputs = [array(each) if isinstance(each, Tensor) else each for each in arguments]
    with quietly():
        wp.launch(kernel, shape, inputs, block_dim=block, record_tape=False, **_queue(device))


def _queue(device: torch.device) -> dict[str, Any]:
    if device.type == "cpu":
        return {"device": "cpu"}
    return {"stream": wp.stream_from_torch(torch.cuda.current_stream(device))}
