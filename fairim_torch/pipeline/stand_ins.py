"""Who is asked in the place of a seed who declines."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from fairim_torch.data.network import Network
from fairim_torch.estimators.interface import Solution
from fairim_torch.functions.interface import EMPTY, nothing
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.counts import Counts
from fairim_torch.optim.local_search import replacements
from fairim_torch.optim.shortlist import Shortlist, around
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.solvers import by_simulation
from fairim_torch.solvers.interface import Instance, origin_of

# A column whose values average fewer people than this is of households or the like, not of sites.
SMALLEST_SITE = 10
# A site keeps this share of the ties inside it, as so many evenly spaced arcs show.
TIES_WITHIN, ARCS_LOOKED_AT = 0.9, 2000


def stand_ins(solution: Solution, people: Tensor, invited: Tensor, sites: Tensor | None) -> Tensor:
    """For each of `people` who is among the `invited`, who best takes their place by the objective,
    or EMPTY. They are distinct, keep every limit, and share their seed's site. Shape: (k,)."""
    instance, pool = solution.instance, solution.answer.pool
    # Someone who is included may decline too.
    constraint, goal = replace(instance.constraint, included=nothing()), instance.goal
    stay = None
    if sites is not None:
        # No site may lose a seed, so a swap stays inside one.
        own = sites[people]
        held = torch.bincount(own[own >= 0], minlength=int(sites.amax()) + 1).double()
        stay = Counts.of(sites, -torch.ones_like(held), held, [""] * len(held))
        constraint = replace(constraint, counts=stay.beside(constraint.counts))
    wanted = torch.isin(people, invited)
    if instance.simulated:
        return by_simulation.stand_ins(replace(instance, constraint=constraint), people, wanted)
    if pool is None or instance.constraint.counts is not None or not _has_stand_ins(pool, people):
        values = instance.functions.values(people)
        pool = around(instance.functions, constraint, people, values, goal.slope(values))
    elif stay is not None:
        pool = _with_every_site(instance, pool, constraint, stay)
    chosen = torch.searchsorted(pool.items, people)
    found = replacements(pool.functions, pool.constraint, chosen, goal, wanted)
    return torch.where(found == EMPTY, EMPTY, pool.items[found])


def _has_stand_ins(pool: Shortlist, people: Tensor) -> bool:
    """Whether a shortlist holds all of `people`, and as many others."""
    holds = not len(pool.given) and bool(torch.isin(people, pool.items).all())
    return holds and len(pool.items) >= 2 * len(people)


def _with_every_site(
    instance: Instance, pool: Shortlist, constraint: Constraint, stay: Counts
) -> Shortlist:
    """The shortlist, with the best connected of each site that has too few on it for its seeds."""
    places = 2 * stay.limits.abs()
    places = (places + SEARCH.listed_spare) * (stay.held(pool.items) < places)
    if not places.any():
        return replace(pool, constraint=constraint.restrict(pool.items, pool.given))
    degrees = origin_of(instance).model.forward.neighbours.lengths.where(constraint.eligible, -1)
    added = (stay.leaders(degrees, places) & stay.on_a_least())[0] & constraint.eligible
    items = torch.cat([pool.items, added.nonzero()[:, 0]]).unique()
    return Shortlist.of(instance.functions, constraint, items, pool.given)


def sites_of(network: Network, named: str | None) -> Tensor | None:
    """Each person's site, or EMPTY: by the column `named`, or else by the finest that few ties
    cross, if there is one. Shape: (n,)."""
    if named is not None:
        return torch.tensor(network.node_columns[named].codes, dtype=torch.int64, device="cpu")
    some = np.linspace(0, network.arcs - 1, min(ARCS_LOOKED_AT, network.arcs)).astype(np.int64)
    ends = network.sources[some], np.searchsorted(network.offsets, some, "right") - 1
    for column in sorted(network.node_columns.values(), key=lambda each: -len(each.labels)):
        codes = column.codes
        sized = network.arcs > 0 and 2 <= len(column.labels) <= network.nodes / SMALLEST_SITE
        if (
            sized
            and np.mean((codes[ends[0]] == codes[ends[1]]) & (codes[ends[0]] >= 0)) >= TIES_WITHIN
        ):
            return torch.tensor(codes, dtype=torch.int64, device="cpu")
    return None
