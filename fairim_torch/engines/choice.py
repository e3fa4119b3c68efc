"""The engine that the hardware names."""

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.engines.fused.engine import FusedEngine
from fairim_torch.engines.interface import Engine
from fairim_torch.engines.matmul.engine import MatmulEngine
from fairim_torch.hardware import Hardware


def engine_for(model: LiveEdgeModel, hardware: Hardware) -> Engine:
    if hardware.engine == "fused":
        return FusedEngine(model, hardware.threads)
    return MatmulEngine(model, hardware)
