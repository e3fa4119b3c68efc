"""What the report needs to draw the network."""

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.network import Groups, Network
from fairim_torch.results import Sketch

MOST_PEOPLE_DRAWN = 1000
# Past this, the smallest groups are drawn as one point.
MOST_GROUPS_DRAWN = 200
# A denser picture is a solid blot, so an even selection of the links is kept.
MOST_LINKS = 12_000


def sketch(network: Network, groups: Groups, seeds: NDArray, chance: NDArray) -> Sketch:
    padded = np.column_stack([groups.membership, np.ones(len(groups.membership), bool)])
    first_group = padded.argmax(1)
    point_of: NDArray
    if network.nodes <= MOST_PEOPLE_DRAWN:
        level, point_of, labels = "people", np.arange(network.nodes), list(network.ids)
        group = first_group[groups.stratum_of]
    else:
        sizes = np.bincount(first_group, groups.stratum_sizes, padded.shape[1])
        drawn = np.argsort(-sizes, kind="stable")[:MOST_GROUPS_DRAWN]
        first_group = np.where(np.isin(first_group, drawn), first_group, len(groups.names))
        group, point_of_stratum = np.unique(first_group, return_inverse=True)
        names = [*groups.names, "others" if groups.names else "everyone"]
        level, labels = "groups", [names[each] for each in group]
        point_of = point_of_stratum.astype(np.uint16)[groups.stratum_of]
    points = len(labels)
    targets, sources = (
        np.repeat(point_of * points, np.diff(network.offsets)),
        point_of[network.sources],
    )
    arcs = np.bincount(np.add(targets, sources), minlength=points**2)
    arcs = arcs.reshape(points, points)
    arcs = np.triu(arcs) + np.triu(arcs.T, 1)
    first, second = np.nonzero(arcs)
    links = np.column_stack([first, second, arcs[first, second]])[:: 1 + len(first) // MOST_LINKS]
    sizes = np.bincount(point_of, minlength=points)
    return Sketch(
        level,
        labels,
        sizes.tolist(),
        np.bincount(point_of[seeds], minlength=points).tolist(),
        (np.bincount(point_of, chance, points) / sizes).round(4).tolist(),
        np.where(group < len(groups.names), group, -1).tolist(),
        [(a, b, count) for a, b, count in links.tolist()],
    )
