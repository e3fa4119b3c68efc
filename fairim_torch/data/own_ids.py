"""A Python caller's own node objects, put in canonical order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import Positions
from fairim_torch.data.columns import encode
from fairim_torch.data.ids import id_text, unify
from fairim_torch.data.wording import visible
from fairim_torch.errors import FairimError


def locate_own(
    origin: str, nodes: Sequence[Any], sources: NDArray[Any], targets: NDArray[Any]
) -> tuple[Positions, list[Any]]:
    """Positions for edges that index `nodes`, and the nodes themselves in canonical order."""
    ids, (order,) = unify(encode(map(id_text, nodes)))
    if (order < 0).any():
        blank = nodes[int(order.argmin())]
        raise FairimError(f"A node of {origin} has the blank id {blank!r}. Give it a name.")
    if len(ids) < len(nodes):
        twins = np.flatnonzero(order == np.bincount(order).argmax())[:2].tolist()
        shown = " and ".join(visible(repr(nodes[at])) for at in twins)
        raise FairimError(f"Two nodes of {origin} have ids that read alike: {shown}. Rename one.")
    own = [nodes[at] for at in np.argsort(order).tolist()]
    return Positions(ids, order[sources], order[targets], [order]), own
