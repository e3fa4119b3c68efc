"""Cascades from many seed sets at once."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from fairim_torch import data
from fairim_torch.errors import FairimError
from fairim_torch.functions.interface import EMPTY
from fairim_torch.keywords import (
    BinsLike,
    Blanks,
    DeviceLike,
    GroupsLike,
    ModelLike,
    NetworkLike,
)
from fairim_torch.memory import size_in_words
from fairim_torch.sampling.simulation import Simulator
from fairim_torch.settings import whole_number
from fairim_torch.tensors.setup import Setup

# No job draws from this stream, so a solver that simulates never sees the coins that score it.
CALLERS_STREAM = 2 * 10**6
# A world's coins are tossed once for so many sets. More would only crowd the cache.
SETS_AT_ONCE = 4096


def simulate(
    network: NetworkLike,
    seeds: Any,
    groups: GroupsLike | None = None,
    *,
    model: ModelLike = "ic",
    cascades: int = 1000,
    seed: int = 0,
    device: DeviceLike = "cpu",
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
) -> Tensor:
    """Count the people whom each of many seed sets reaches, cascade by cascade.

    All sets meet the same coins, so their differences are paired. Cascade c is the same whatever
    the batch, the number of cascades and the engine, and `live_edges` shows its live arcs.

    Args:
        network: Anything that `solve` takes.
        seeds: One set, as `evaluate` takes it; a list of such lists of ids; or a boolean mask of
            the shape (..., n), with people in the order of `network`.
        groups: As for `solve`.
        model: As for `solve`, with one value of p.
        cascades: How many cascades to run from each set.
        seed: The random seed.
        device: Where the work runs, and where the result is.
        bins: As for `solve`.
        blanks: As for `solve`.

    Returns:
        Whole numbers as float32, of the shape (..., cascades, m + 1). The last axis holds the m
        groups, in the order of a result's, and then everyone.

    Example:
        >>> import torch
        >>> masks = torch.eye(network.num_nodes, dtype=torch.bool)[:10]
        >>> fairim.simulate(network, masks, "gender", cascades=200).shape
        torch.Size([10, 200, 3])
    """
    cascades = whole_number("cascades", cascades, 1)
    setup = Setup.of(network, groups, model, seed, device, bins, blanks)
    hardware, columns = setup.diffusion.hardware, len(setup.strata.sizes)
    sets, batch = _sets_of(setup, seeds)
    size = torch.float32.itemsize * len(sets) * cascades * columns
    if size > hardware.memory - hardware.scratch:
        raise FairimError(
            f"The counts of {len(sets):,} sets in {cascades:,} cascades take "
            f"{size_in_words(size)}, which a memory budget of {size_in_words(hardware.memory)} "
            "does not leave. Pass fewer sets in each call, which meet the same coins, or raise "
            "the device's memory."
        )
    simulator = Simulator(setup.diffusion, setup.strata, CALLERS_STREAM)
    counts = torch.empty(len(sets), cascades, columns, dtype=torch.float32, device=hardware.device)
    for first in range(0, len(sets), SETS_AT_ONCE):
        rows = slice(first, first + SETS_AT_ONCE)
        for own, part in simulator.reached(sets[rows], range(cascades)):
            counts[rows, own.start : own.stop] = part.permute(2, 0, 1)
    return counts.view(*batch, cascades, columns)


def _sets_of(setup: Setup, seeds: Any) -> tuple[Tensor, tuple[int, ...]]:
    """A row of canonical positions for each set, filled up with EMPTY, and the batch's shape."""
    if (masks := _as_masks(seeds, setup.network.nodes)) is not None:
        rows, people = masks.reshape(-1, setup.network.nodes).nonzero().cpu().T
        lengths = rows.bincount(minlength=masks.shape[:-1].numel())
        width = int(lengths.max()) if len(rows) else 0
        sets = lengths.new_full((len(lengths), width), EMPTY)
        sets[torch.arange(width, device="cpu") < lengths[:, None]] = setup.order[people]
        return sets, masks.shape[:-1]
    if not _is_batch(seeds):
        return torch.from_numpy(data.select_people(setup.network, "seeds", seeds))[None], ()
    parts = [_sets_of(setup, each) for each in seeds]
    if len({batch for _, batch in parts}) > 1:
        raise FairimError("seeds mixes single sets and batches of them, or batches of two sizes.")
    rows = [row for sets, _ in parts for row in sets]
    return pad_sequence(rows, True, EMPTY), (len(parts), *parts[0][1])


def _as_masks(seeds: Any, people: int) -> Tensor | None:
    """Booleans as they are, and numbers if they can only be a mask; None for anything else."""
    if isinstance(seeds, np.ndarray) and seeds.dtype.kind in "biuf":
        seeds = torch.from_numpy(seeds.astype(bool if seeds.dtype == bool else np.float64))
    if not isinstance(seeds, Tensor) or seeds.ndim == 0:
        return None
    seeds = seeds.detach().to_dense() if seeds.layout != torch.strided else seeds.detach()
    if seeds.dtype == torch.bool:
        if seeds.shape[-1] != people:
            raise FairimError(
                f"A mask of seeds has the shape (..., {people}), with an entry for each person, "
                f"not {tuple(seeds.shape)}."
            )
        return seeds
    # Three ids or more cannot all be 0 or 1, since none comes twice.
    if seeds.shape[-1] != people or people < 3 or not ((seeds >= 0) & (seeds <= 1)).all():
        return None
    if not ((seeds == 0) | (seeds == 1)).all():
        raise FairimError(
            "seeds holds fractions, and a cascade starts from whole people. Draw masks with "
            "torch.bernoulli, or use fairim.Influence, which takes chances."
        )
    return seeds.bool()


def _is_batch(seeds: Any) -> bool:
    """A tuple inside a list is an id, as a networkx grid has them."""
    if isinstance(seeds, list | tuple):
        rows = (list, set, frozenset, range)
        return bool(seeds) and all(isinstance(s, rows) or getattr(s, "ndim", 0) for s in seeds)
    return isinstance(seeds, Tensor | np.ndarray) and seeds.ndim > 1 and len(seeds) > 0
