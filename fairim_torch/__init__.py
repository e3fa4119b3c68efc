"""Fair influence maximization: seeds from which a message spreads far, leaving no group out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fairim_torch import options, submodular, theory
    from fairim_torch.api import (
        budget,
        campaign,
        compare,
        evaluate,
        fit,
        frontier,
        inspect,
        interviews,
        solve,
    )
    from fairim_torch.data import load_network, read_network
    from fairim_torch.errors import FairimError
    from fairim_torch.matching import Matches, match
    from fairim_torch.results import (
        Budget,
        Campaign,
        Comparison,
        Fit,
        Frontier,
        Inspection,
        Interviews,
        Result,
        load_result,
    )
    from fairim_torch.sweeps import load_sweep
    from fairim_torch.tensors.influence import Influence
    from fairim_torch.tensors.live_edges import live_edges
    from fairim_torch.tensors.simulate import simulate

__all__ = [
    "Budget",
    "Campaign",
    "Comparison",
    "FairimError",
    "Fit",
    "Frontier",
    "Influence",
    "Inspection",
    "Interviews",
    "Matches",
    "Result",
    "budget",
    "campaign",
    "compare",
    "evaluate",
    "fit",
    "frontier",
    "inspect",
    "interviews",
    "live_edges",
    "load_network",
    "load_result",
    "load_sweep",
    "match",
    "options",
    "read_network",
    "simulate",
    "solve",
    "submodular",
    "theory",
]

# Names are imported on first use, so that help and config errors do not wait for torch.
_HOMES = {
    "errors": ("FairimError",),
    "results": (
        "Budget",
        "Campaign",
        "Comparison",
        "Fit",
        "Frontier",
        "Inspection",
        "Interviews",
        "Result",
        "load_result",
    ),
    "api": (
        "budget",
        "campaign",
        "compare",
        "evaluate",
        "fit",
        "frontier",
        "inspect",
        "interviews",
        "solve",
    ),
    "data": ("load_network", "read_network"),
    "matching": ("Matches", "match"),
    "sweeps": ("load_sweep",),
    "tensors.influence": ("Influence",),
    "tensors.live_edges": ("live_edges",),
    "tensors.simulate": ("simulate",),
}


def __getattr__(name: str) -> Any:
    if name in ("options", "submodular", "theory"):
        return import_module(f"{__name__}.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
