"""Shared friends: rewiring drawn ties so that they close triangles, at the same degrees."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.arcs import sort_arcs
from fairim_torch.surveys.survey import Survey, Ties, among, keys

# Enough pairs of friends to know the share that are tied to about a point.
WEDGES = 4000
# Tries to find an end a partner among its friends' friends. Later ones place few more.
ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Friends:
    """The interviewed friends of v are `people[offsets[v]:offsets[v + 1]]`."""

    survey: Survey
    offsets: NDArray[np.int64]
    people: NDArray[np.int32]

    @classmethod
    def of(cls, survey: Survey) -> "Friends":
        tails, heads = survey.ties
        if not survey.network.directed:
            tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        asked = survey.interviewed[tails]
        arcs = sort_arcs(survey.network.nodes, tails[asked], heads[asked], two_way=False)
        return cls(survey, arcs.offsets, arcs.sources)

    def closed(self, unseen: Ties, random: np.random.Generator) -> NDArray[np.float64]:
        """How often an uninterviewed person is tied to a friend's friend: where the survey
        settles that, and where the `unseen` ties do."""
        survey, nodes = self.survey, self.survey.network.nodes
        order = np.argsort(self.people, kind="stable")
        hubs, friends = (
            self.people[order],
            np.repeat(np.arange(nodes), np.diff(self.offsets))[order],
        )
        others = np.flatnonzero(~survey.interviewed[friends])
        if not len(others):
            return np.zeros(2)
        first = random.choice(others, WEDGES)
        starts = np.searchsorted(hubs, np.arange(nodes + 1))
        second = random.integers(starts[hubs[first]], starts[hubs[first] + 1])
        heads, tails = friends[first[first != second]], friends[second[first != second]]
        arcs = np.sort(np.concatenate([keys(*survey.ties, nodes), keys(*unseen, nodes)]))
        tied = among(keys(tails, heads, nodes), arcs)
        if not survey.network.directed:
            tied |= among(keys(heads, tails, nodes), arcs)
        unknown = ~survey.interviewed[tails]
        return np.bincount(unknown, tied, 2) / (np.bincount(unknown, minlength=2) + 1)

    def rewired(
        self, ties: Ties, kinds: NDArray, blocks: NDArray, random: np.random.Generator
    ) -> Ties:
        """`ties` with tails and heads paired anew, where they can be, through a shared friend.

        Everyone keeps their number of ties with each of the people's `kinds`. Ends that find no
        partner go back to their `blocks`, as far as those still hold both tails and heads.
        """
        (tails, heads), nodes = ties, len(kinds)
        between = kinds[tails] * (kinds.max() + 1) + kinds[heads]
        befriended = np.diff(self.offsets) > 0
        partner, taken = np.full(len(tails), -1), np.zeros(len(tails), np.bool_)
        for _ in range(ROUNDS):
            free = np.flatnonzero((partner < 0) & befriended[tails])
            wanted = np.flatnonzero(~taken & befriended[heads])
            one, other = _matched(
                between[free] * nodes + self._one_of(tails[free], random),
                between[wanted] * nodes + self._one_of(heads[wanted], random),
                random,
            )
            one, other, placed = free[one], wanted[other], np.flatnonzero(partner >= 0)
            # A tie may be neither a loop nor a repeat.
            ends = tails[np.append(placed, one)], heads[np.append(partner[placed], other)]
            _, first = np.unique(keys(np.minimum(*ends), np.maximum(*ends), nodes), True)
            new = first[(first >= len(placed)) & (ends[0] != ends[1])[first]] - len(placed)
            partner[one[new]], taken[other[new]] = other[new], True
        place = between * (blocks.max() + 1) + blocks
        free, wanted = np.flatnonzero(partner < 0), np.flatnonzero(~taken)
        partner[free[np.argsort(place[free], kind="stable")]] = wanted[
            np.argsort(place[wanted], kind="stable")
        ]
        return tails, heads[partner]

    def _one_of(self, people: NDArray, random: np.random.Generator) -> NDArray[np.int32]:
        return self.people[random.integers(self.offsets[people], self.offsets[people + 1])]


def _matched(left: NDArray, right: NDArray, random: np.random.Generator) -> tuple[NDArray, NDArray]:
    """The places of a random largest matching between equal values."""
    one, other = np.argsort(left + random.random(len(left))), np.argsort(right, kind="stable")
    left, right = left[one], np.append(right[other], -1)
    place = np.searchsorted(right[:-1], left) + np.arange(len(left)) - np.searchsorted(left, left)
    found = right.take(place, mode="clip") == left
    return one[found], other[place[found]]
