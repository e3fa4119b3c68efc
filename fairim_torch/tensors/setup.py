"""The arguments that the tensor entry points share, read as `solve` reads them."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.data.network import Network
from fairim_torch.diffusion.models import build_model
from fairim_torch.errors import FairimError
from fairim_torch.hardware import choose_hardware, torch_threads
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.limits import check_network_fits
from fairim_torch.settings import Settings


@dataclass(frozen=True, eq=False)
class Setup:
    """A network under one model. Inside the package its people are in their canonical order."""

    network: Network
    diffusion: Diffusion
    strata: Strata

    @classmethod
    def of(
        cls,
        network: Any,
        groups: Any,
        model: Any,
        seed: int,
        device: Any,
        bins: Any = None,
        blanks: str = "group",
    ) -> "Setup":
        """From a caller's arguments. What a result would warn of is raised as a warning."""
        settings = Settings.parse(model=model, seed=seed, device=device)
        if settings.scenarios:
            raise FairimError(
                f"model.p={settings.scenarios} names several scenarios, and a tensor holds one. "
                "Make one call for each value of p."
            )
        network = data.as_network(network)
        hardware = choose_hardware(settings.device, network)
        check_network_fits(network, hardware)
        found = data.make_groups(network, groups, bins, blanks)
        for warning in hardware.warnings:
            warnings.warn(warning, stacklevel=3)
        with torch_threads(1), torch.no_grad():
            diffusion = Diffusion(build_model(network, settings.model), hardware, settings.seed)
        return cls(network, diffusion, Strata(found))

    @cached_property
    def order(self) -> Tensor:
        """The canonical position of each of the caller's people, on the host. Shape: (n,).

        So `x[..., order]` is a canonical `x` in the caller's order.
        """
        if self.network.own_order is None:
            return torch.arange(self.network.nodes, device="cpu")
        return torch.tensor(self.network.own_order, dtype=torch.int64, device="cpu")

    @cached_property
    def rank(self) -> Tensor:
        """The inverse of `order`: each canonical person's place among the caller's. Shape: (n,)."""
        return self.order.argsort()
