"""Who was interviewed, and which pairs of people their answers settle."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.arcs import sort_arcs, targets_of
from fairim_torch.data.network import Network
from fairim_torch.data.selection import select_people
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError, counted, listed
from fairim_torch.settings import Settings

# A survey that asks both "whom do you tell?" and "who tells you?" finds about as many arcs from
# the uninterviewed as to them. Under this ratio, it asked one way.
BOTH_WAYS = 0.25

# The tails and the heads of some ties.
Ties = tuple[NDArray[np.integer], NDArray[np.integer]]


@dataclass(frozen=True, eq=False)
class Survey:
    """`interviewed` has an entry for each person of the network."""

    network: Network
    interviewed: NDArray[np.bool_]

    @classmethod
    def of(cls, network: Network, people: NDArray[np.int64]) -> "Survey":
        """The survey of `people`, who are positions. Every tie must have an interviewed end."""
        interviewed = np.zeros(network.nodes, np.bool_)
        interviewed[people] = True
        tails, heads = _listed_once(network)
        stray = np.flatnonzero(~interviewed[tails] & ~interviewed[heads])
        if len(stray):
            ids = network.ids
            shown = [f"{quoted(ids[tails[at]])} to {quoted(ids[heads[at]])}" for at in stray[:3]]
            raise FairimError(
                f"The network has {counted(len(stray), 'tie')} between people who are not in "
                f"interviewed, such as {listed(shown)}. Somebody must have reported each tie: add "
                "them to interviewed, or remove the tie."
            )
        return cls(network, interviewed)

    @property
    def complete(self) -> bool:
        return bool(self.interviewed.all())

    @property
    def reversed(self) -> bool:
        """Whether arcs point at those who reported them, as for "who gives you advice?"."""
        outward, inward = self._crossing
        return outward < BOTH_WAYS * inward

    @property
    def both_ways(self) -> bool:
        """Whether an interview shows a person's arcs in as well as out."""
        fewer, more = sorted(self._crossing)
        return not self.network.directed or (fewer > 0 and fewer >= BOTH_WAYS * more)

    @cached_property
    def ties(self) -> Ties:
        """The reported ties, each once. Unless `both_ways`, the tail is who named the head."""
        tails, heads = _listed_once(self.network)
        if self.both_ways:
            return tails, heads
        tails, heads = (heads, tails) if self.reversed else (tails, heads)
        return tails[self.interviewed[tails]], heads[self.interviewed[tails]]

    @cached_property
    def reciprocity(self) -> tuple[int, int]:
        """The pairs of interviewed people with an arc each way, and those with one arc."""
        tails, heads = self.ties
        inside = self.interviewed[tails] & self.interviewed[heads]
        tails, heads, nodes = tails[inside], heads[inside], self.network.nodes
        returned = int(np.isin(keys(heads, tails, nodes), keys(tails, heads, nodes)).sum())
        return returned // 2, len(tails) - returned

    def network_with(self, unseen: Ties) -> Network:
        """The known network plus ties that point as `ties` do."""
        known = self.network
        unseen = unseen[::-1] if self.reversed else unseen
        tails, heads = map(np.concatenate, zip(_listed_once(known), unseen, strict=True))
        arcs = sort_arcs(known.nodes, tails, heads, two_way=not known.directed)
        return replace(known, offsets=arcs.offsets, sources=arcs.sources, edge_rows=None)

    def after(
        self, wave: NDArray[np.bool_], whole: Network, cap: int | None, random: np.random.Generator
    ) -> Network:
        """The known network, were `whole` the truth and the `wave` to give up to `cap` names."""
        tails, heads = whole.sources, targets_of(whole.offsets)
        tails, heads = (heads, tails) if self.reversed else (tails, heads)
        told = np.flatnonzero(wave[tails] | (wave[heads] & self.both_ways & whole.directed))
        if cap is not None:
            told = told[np.argsort(tails[told] + random.random(len(told)))]
            told = told[np.arange(len(told)) - np.searchsorted(tails[told], tails[told]) < cap]
        return self.network_with((tails[told], heads[told]))

    @cached_property
    def _crossing(self) -> tuple[int, int]:
        """The arcs from the interviewed to the others, and those the other way."""
        tails = self.interviewed[self.network.sources]
        heads = self.interviewed[targets_of(self.network.offsets)]
        return int((tails & ~heads).sum()), int((heads & ~tails).sum())


def survey_of(network: Network, settings: Settings) -> Survey | None:
    """The survey that `interviewed` describes. None where it leaves no tie to be drawn: without
    the key, with everyone in it, and before the first wave of task=interviews."""
    people = select_people(network, "interviewed", settings.interviewed)
    if len(people):
        survey = Survey.of(network, people)
        return None if survey.complete else survey
    if settings.task == "interviews" and network.arcs:
        raise FairimError(
            "The network already has ties, so task=interviews needs interviewed: the people who "
            "reported them, as ids, a file of ids or a yes/no column."
        )
    if settings.task != "interviews" and settings.interviewed is not None:
        raise FairimError(
            "interviewed names nobody, so no tie is known. Name those who answered, or leave it "
            "out if the network is complete. task=interviews says whom to ask first."
        )
    return None


def keys(tails: NDArray[np.integer], heads: NDArray[np.integer], nodes: int) -> NDArray[np.int64]:
    """A number for each arc, which rises in the order of a network's arcs."""
    return heads.astype(np.int64) * nodes + tails


def among(wanted: NDArray[np.int64], ordered: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which of `wanted` are in the sorted array `ordered`."""
    if not len(ordered):
        return np.zeros(len(wanted), np.bool_)
    return ordered.take(np.searchsorted(ordered, wanted), mode="clip") == wanted


def _listed_once(network: Network) -> Ties:
    tails, heads = network.sources, targets_of(network.offsets)
    return (tails, heads) if network.directed else (tails[tails < heads], heads[tails < heads])
