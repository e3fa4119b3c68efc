"""Live-edge graphs as one sparse tensor."""

import torch
from torch import Tensor

from fairim_torch.engines.interface import split
from fairim_torch.engines.matmul.engine import BYTES_PER_ENTRY
from fairim_torch.engines.matmul.products import live_arcs
from fairim_torch.engines.matmul.tossing import Tosser
from fairim_torch.errors import FairimError
from fairim_torch.keywords import DeviceLike, ModelLike, NetworkLike
from fairim_torch.memory import size_in_words
from fairim_torch.settings import whole_number
from fairim_torch.sparse.csr import at, sparse_notices_muted
from fairim_torch.sparse.splitmix import draw, stream_key
from fairim_torch.tensors.setup import Setup
from fairim_torch.tensors.simulate import CALLERS_STREAM

# Three int64 indices, twice over while the parts are joined, and a float32.
BYTES_PER_LIVE_ARC = 52


def live_edges(
    network: NetworkLike,
    *,
    model: ModelLike = "ic",
    worlds: int = 64,
    seed: int = 0,
    device: DeviceLike = "cpu",
) -> Tensor:
    """Draw live-edge graphs: the arcs that pass the message on, in each of several worlds.

    World c is that of cascade c of `simulate`, for the same model and seed. A model's deadline,
    attendance and threshold say who is reached along these arcs, and do not change them.

    Args:
        network: Anything that `solve` takes.
        model: As for `solve`, with one value of p.
        worlds: How many graphs to draw.
        seed: The random seed.
        device: Where the work runs, and where the result is.

    Returns:
        A coalesced sparse COO tensor of float32 ones, of the shape (worlds, n, n), source by
        target, with people in the order of `network`.

    Example:
        >>> graphs = fairim.live_edges(network, model={"p": 0.2}, worlds=8)
        >>> graphs.shape == (8, network.num_nodes, network.num_nodes)
        True
    """
    worlds = whole_number("worlds", worlds, 1)
    setup = Setup.of(network, None, model, seed, device)
    diffusion, hardware, people = setup.diffusion, setup.diffusion.hardware, setup.network.nodes
    if diffusion.model.function is not None:
        raise FairimError("A model that is a function tosses its own coins, so it has no graphs.")
    if (size := BYTES_PER_LIVE_ARC * worlds * diffusion.model.live_arcs) > hardware.memory:
        raise FairimError(
            f"{worlds:,} live-edge graphs take about {size_in_words(size)}, and the memory budget "
            f"is {size_in_words(hardware.memory)}. Ask for fewer, or raise the device's memory."
        )
    tosser = Tosser(diffusion.model.forward, True, hardware.device)
    keys = draw(stream_key(seed, CALLERS_STREAM), torch.arange(worlds, device=hardware.device))
    rank, parts = setup.rank.to(hardware.device), []
    calls = -(-worlds * tosser.graph_size * BYTES_PER_ENTRY // hardware.scratch)
    for own in split(range(worlds), min(calls, worlds)):
        world, sources, targets = live_arcs(tosser, keys[own.start : own.stop])
        sources, targets = at(rank, sources), at(rank, targets)
        order = ((world * people + sources) * people + targets).argsort()
        parts.append(torch.stack([world + own.start, sources, targets])[:, order])
    indices = torch.cat(parts, 1)
    ones = torch.ones(indices.shape[1], dtype=torch.float32, device=hardware.device)
    with sparse_notices_muted():
        return torch.sparse_coo_tensor(
            indices, ones, (worlds, people, people), device=ones.device, is_coalesced=True
        )
