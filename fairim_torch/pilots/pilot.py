"""A pilot: the ties, who was seeded, who was followed up, and who had taken it up."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fairim_torch.data.id_lists import read_attendance
from fairim_torch.data.network import Network
from fairim_torch.data.selection import declined, select_people
from fairim_torch.data.wording import examples
from fairim_torch.errors import NAMES_SHOWN, FairimError, counted

Mask = NDArray[np.bool_]
# The chance of a tie that no drawn network has. Any value well under one in their number gives the
# same posterior, since it only scales the likelihood.
RARE = 1e-3


@dataclass(frozen=True, eq=False)
class Pilot:
    """`ties[v, u]` is the chance that the arc from u to v exists: 1, unless nobody was asked.

    The masks have the shape (n,). Seeds are in neither `checked` nor `adopted`, and whoever is in
    `adopted` is in `checked`. `densities` has each possible network's arcs, over their mean.
    """

    ties: csr_array
    seeds: Mask
    checked: Mask
    adopted: Mask
    densities: tuple[float, ...] = (1.0,)
    warnings: tuple[str, ...] = ()

    @cached_property
    def known_ties(self) -> csr_array:
        known = self.ties.copy()
        known.data = np.floor(known.data)
        known.eliminate_zeros()
        return known

    def with_rare_ties(self, people: Mask) -> "Pilot":
        """With an unlikely tie from a seed to each of these whose ties are not all known."""
        unsure = np.diff(self.ties.indptr) > np.diff(self.known_ties.indptr)
        heads = np.flatnonzero(people & unsure)
        tails = np.full(len(heads), self.seeds.argmax())
        rare = csr_array((np.full(len(heads), RARE), (heads, tails)), self.ties.shape)
        return replace(self, ties=self.ties + rare)


def read_pilot(
    network: Network, possible: Iterable[Network], given: Any, adopted: Any, checked: Any
) -> Pilot:
    """The pilot that the config's keys of these names describe. `possible` holds draws of the
    whole network, or just the network if all its ties are known."""

    def mask(people: NDArray[np.int64]) -> Mask:
        return np.bincount(people, minlength=network.nodes) > 0

    seeds = mask(select_people(network, "given", given)) & ~mask(declined(network, given))
    if not seeds.any():
        raise FairimError("given names nobody. List the people who were seeded in the pilot.")
    yes, answered = (mask(each) for each in _answers(network, "adopted", adopted))
    followed = ~seeds
    if checked is not None:
        followed &= mask(_answers(network, "checked", checked)[0])
    if not followed.any():
        raise FairimError(
            "Nobody but the seeds was followed up, so the pilot says nothing of how the message "
            "spreads. given names the seeds alone, and checked everyone whose outcome is known."
        )
    if (unasked := yes & ~followed & ~seeds).any():
        raise FairimError(
            f"adopted names people who are not in checked: {named(network, unasked)}. If they "
            "were followed up, add them to checked. If you only heard of them because they took "
            "it up, leave them out, since they would make p look larger than it is."
        )
    warnings = []
    if silent := int((followed & ~answered).sum()):
        warnings.append(
            f"adopted has neither yes nor no for {silent:,} of the people, who count as not having "
            "taken it up. If nobody asked them, name those who were followed up with checked."
        )
    if (yes & seeds).any() and (idle := int((seeds & answered & ~yes).sum())):
        warnings.append(
            f"adopted leaves out {idle:,} of the {counted(int(seeds.sum()), 'seed')}. Every seed "
            "counts as passing the message on, so take any who never took part out of given."
        )
    ties, densities = _mean_ties(possible)
    return Pilot(ties, seeds, followed, yes & followed, densities, tuple(warnings))


def named(network: Network, people: Mask) -> str:
    """Some of their ids, for a message."""
    return examples([network.ids[at] for at in np.flatnonzero(people).tolist()], NAMES_SHOWN)


def _mean_ties(networks: Iterable[Network]) -> tuple[csr_array, tuple[float, ...]]:
    """A cascade tries each tie once at most, so a tie that exists with chance w, independently of
    the others, acts exactly as a sure one whose chance of passing is w x p."""
    total: Any = 0
    arcs = []
    for each in networks:
        shape = each.nodes, each.nodes
        total = total + csr_array((np.ones(each.arcs), each.sources, each.offsets), shape)
        arcs.append(max(each.arcs, 1))
    total.data /= len(arcs)
    return total, tuple(count * len(arcs) / sum(arcs) for count in arcs)


def _answers(network: Network, key: str, spec: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Those with a yes, and those with any answer. A plain list says no of everyone else."""
    everyone = np.arange(network.nodes)
    if isinstance(spec, str | os.PathLike) and os.path.isfile(os.path.expanduser(spec)):
        ids, answers = read_attendance(network, key, spec)
        if answers is not None:
            people = select_people(network, key, ids)
            yes = people[[answer is True for answer in answers]]
            return yes, people[[answer is not None for answer in answers]]
    yes = select_people(network, key, spec)
    if isinstance(spec, str) and spec in network.node_columns:
        return yes, everyone[network.node_columns[spec].codes >= 0]
    return yes, everyone
