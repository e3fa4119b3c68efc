"""The engine that the hardware names."""

from typing import Protocol

import torch

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.engines.function import FunctionEngine
from fairim_torch.engines.fused.engine import FusedEngine
from fairim_torch.engines.interface import Engine
from fairim_torch.engines.matmul.engine import MatmulEngine


class Place(Protocol):
    """What an engine needs to know of the `Hardware`."""

    @property
    def engine(self) -> str: ...
    @property
    def device(self) -> torch.device: ...
    @property
    def threads(self) -> int: ...
    @property
    def scratch(self) -> int: ...


def engine_for(model: LiveEdgeModel, hardware: Place) -> Engine:
    """The hardware's engine, or the model's own function in its place."""
    if model.function is not None:
        return FunctionEngine(model, hardware.device)
    return new_engine(hardware.engine, model, hardware.device, hardware.threads, hardware.scratch)


def new_engine(
    name: str, model: LiveEdgeModel, device: torch.device, threads: int, scratch: int
) -> Engine:
    """`scratch` is the bytes that a batch in flight may take on the device."""
    if name == "fused":
        return FusedEngine(model, threads)
    if name == "matmul":
        return MatmulEngine(model, device, scratch)
    # Warp is an optional extra.
    from fairim_torch.engines.warp.engine import WarpEngine

    return WarpEngine(model, device, scratch)
