"""Many seed sets in many worlds, as products of a sparse matrix and a dense one.

The worlds' live-edge graphs are the blocks of one matrix, and each seed set is a column. A round
counts the live arcs into each person from those who are reached, so it serves any threshold.
"""

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import ATTENDANCE_COINS
from fairim_torch.engines.matmul.tossing import Tosser, coin, word
from fairim_torch.sparse.csr import CSR, at

# Asking whether anyone new was reached is a wait, which costs as much as a product or two.
PRODUCTS_PER_LOOK = 4


def live_arcs(tosser: Tosser, worlds: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The live arcs of whole `worlds`, as (world, source, target): sorted, and each once."""
    people = tosser.nodes
    everyone = torch.arange(len(worlds) * people, device=worlds.device)
    place, arcs = tosser.live(at(worlds, everyone // people), everyone % people, None, 2**62)
    keys = torch.unique(place * people + at(tosser.neighbours, arcs))
    return keys // people**2, keys // people % people, keys % people


def live_matrix(tosser: Tosser, worlds: Tensor, labels: Tensor | None) -> Tensor:
    """Row w * n + v lists who passes the message to v in world w. Shape: (worlds * n,) * 2."""
    world, sources, targets = live_arcs(tosser, worlds)
    first, size = world * tosser.nodes, len(worlds) * tosser.nodes
    keys = (first + targets) * size + first + sources
    if labels is not None:
        keys = keys[at(labels, sources) == at(labels, targets)]
    keys = keys.sort().values
    crow_indices = torch.searchsorted(keys, torch.arange(size + 1, device=keys.device) * size)
    return CSR(crow_indices, keys % size, size).matrix(torch.float32)


def seeded(sets: Tensor, worlds: Tensor, people: int, attends: Tensor | None) -> Tensor:
    """1 where a seed of a set comes in a world. Shape: (worlds, n, sets)."""
    # EMPTY lands in a spare last row.
    masks = torch.zeros(people + 1, len(sets), dtype=torch.float32, device=sets.device)
    masks = masks.scatter_(0, sets.T % (people + 1), 1.0)[:people]
    if attends is None:
        return masks.repeat(len(worlds), 1, 1)
    return masks * who_comes(worlds, attends)[..., None]


def who_comes(worlds: Tensor, attends: Tensor) -> Tensor:
    """Whether each person would come in each world. Shape: (worlds, n)."""
    everyone = torch.arange(len(attends), device=attends.device)
    return coin(word(worlds, ATTENDANCE_COINS)[:, None], everyone) < attends


def spread(matrix: Tensor, reached: Tensor, spare: Tensor, steps: int) -> Tensor:
    """`reached` (worlds, n, sets), in place, after `steps` rounds. `spare` has the shape (n, 1)."""
    columns = reached.view(-1, reached.shape[-1])
    for step in range(1, 1 + steps * bool(matrix.values().numel())):
        new = (matrix @ columns).view_as(reached).sub_(spare).clamp_(0, 1)
        if step % PRODUCTS_PER_LOOK == 0 and not bool((new > reached).any()):
            break
        torch.maximum(reached, new, out=reached)
    return reached
