"""Who is likely to know whom: sets of people who share attributes, and blocks of pairs of them."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fairim_torch.data.network import Groups
from fairim_torch.surveys.survey import Survey

# Up to this many kinds of people, each two kinds have a rate of their own.
MOST_KINDS_PAIRED = 24
# Only the attributes that explain the most ties are used: each adds up to three partitions.
MOST_ATTRIBUTES = 4
# An attribute counts if ties share it this many standard errors more often than by chance.
LEAST_EVIDENCE = 3.0

# Each person's cell, or -1 for none.
Partition = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Blocks:
    """Block b holds the pairs from the set `tails[b]` to the set `heads[b]`.

    People of one of the `kinds` have the same groups. `members` has the shape (sets, people).
    The blocks of a `family` share a prior, in which a
    block's rate is proportional to its `scale`. Row t of `of_ties` lists the blocks that hold the
    survey's tie t, filled up with the number of blocks.
    """

    kinds: Partition
    members: csr_array
    tails: NDArray[np.int64]
    heads: NDArray[np.int64]
    family: NDArray[np.int64]
    scale: NDArray[np.float64]
    of_ties: NDArray[np.int64]

    @classmethod
    def of(cls, survey: Survey, groups: Groups) -> "Blocks":
        """Blocks between the groups, within them, and within the attributes that ties share."""
        nodes, (tie_tails, tie_heads) = survey.network.nodes, survey.ties
        kinds = _kinds(survey, groups)
        paired = kinds if kinds.max() < MOST_KINDS_PAIRED else np.zeros(nodes, np.int64)
        shared = _shared_attributes(survey)
        crossed = [_crossed(kinds, each) for each in shared]
        partitions = [paired]
        for each in (kinds, *shared, *crossed, *accumulate(crossed, _crossed)):
            if each.max() >= 0 and not any(np.array_equal(each, old) for old in partitions):
                partitions.append(each)
        # Each set has a block of its own, with the same number. Those between kinds come last.
        counts = [int(each.max()) + 1 for each in partitions]
        cells = np.array(partitions)
        cells = np.where(cells < 0, -1, cells + np.cumsum([0, *counts[:-1]])[:, None])
        people, sets = np.nonzero(cells >= 0)[1], sum(counts)
        members = csr_array((np.ones(len(people)), (cells[cells >= 0], people)), (sets, nodes))
        apart = ~np.eye(counts[0], dtype=np.bool_)
        first, second = np.nonzero(apart if survey.network.directed else np.triu(apart))
        between = np.diag(np.arange(counts[0]))
        between[second, first] = sets + np.arange(len(first))
        between[first, second] = sets + np.arange(len(first))
        inside = (cells[:, tie_tails] == cells[:, tie_heads]) & (cells[:, tie_tails] >= 0)
        of_ties = np.where(inside, cells[:, tie_tails], sets + len(first))
        of_ties[0] = between[paired[tie_tails], paired[tie_heads]]
        family = np.repeat(np.arange(len(counts) + 1), [*counts, len(first)])
        # People have about as many friends of their own kind in a small set as in a large one.
        scale = 1 / np.concatenate([np.diff(members.indptr), np.full(len(first), nodes)])
        ends = (np.concatenate([np.arange(sets), each]) for each in (first, second))
        return cls(kinds, members, next(ends), next(ends), family, scale, of_ties.T.copy())

    def __len__(self) -> int:
        return len(self.tails)

    def pairs(self, out: NDArray, into: NDArray) -> NDArray[np.float64]:
        """For each block, the sum of `out[u] * into[v]` over its pairs of two people."""
        sums = (self.members @ out)[self.tails] * (self.members @ into)[self.heads]
        sums[: self.members.shape[0]] -= self.members @ (out * into)
        return sums

    def toward(self, rates: NDArray, weights: NDArray, inward: bool = False) -> NDArray[np.float64]:
        """For each person, the sum over the others of their weight times the pair's rate."""
        near, far = (self.heads, self.tails) if inward else (self.tails, self.heads)
        by_set = np.bincount(near, rates * (self.members @ weights)[far])
        by_person = np.column_stack([by_set, rates[: len(by_set)]]).T @ self.members
        return by_person[0] - by_person[1] * weights

    def pick(self, sets: NDArray, weights: NDArray, random: np.random.Generator) -> NDArray:
        """A member of each of `sets`, with a chance in proportion to their weight."""
        people, starts = self.members.indices, self.members.indptr
        running = np.concatenate([[0], np.cumsum(weights[people])])
        low, high = running[starts[sets]], running[starts[sets + 1]]
        points = low + (high - low) * random.random(len(sets))
        # Searching in order is several times as fast.
        order, places = np.argsort(points), np.empty(len(sets), np.int64)
        places[order] = np.searchsorted(running, points[order], "right")
        return people[np.minimum(places, starts[sets + 1]) - 1]


def _kinds(survey: Survey, groups: Groups) -> Partition:
    """The groups' strata, unless they seem to be known only for the interviewed."""
    kinds, asked = groups.stratum_of.astype(np.int64), survey.interviewed
    others = np.bincount(kinds[~asked], minlength=len(groups.membership))
    others[kinds[asked]] = 0
    return np.zeros_like(kinds) if 2 * others.max() > (~asked).sum() else _numbered(kinds)


def _shared_attributes(survey: Survey) -> list[Partition]:
    """Judged on ties to the uninterviewed, so a column that only the interviews filled has none."""
    asked, (tails, heads) = survey.interviewed, survey.ties
    crossing = asked[tails] != asked[heads]
    known = np.where(asked[tails], tails, heads)[crossing]
    other = np.where(asked[tails], heads, tails)[crossing]
    found = []
    for name, column in survey.network.node_columns.items() if len(known) else ():
        own, theirs = column.codes[known], column.codes[other]
        same = int(((own == theirs) & (own >= 0)).sum())
        own, theirs = (
            np.bincount(each + 1, minlength=len(column.labels) + 1) for each in (own, theirs)
        )
        expected = float(own[1:] @ theirs[1:]) / len(known)
        if same - expected > LEAST_EVIDENCE * np.sqrt(expected * (1 - expected / len(known)) + 1):
            found.append(((expected - same) / (len(known) - expected), name))
    columns = [survey.network.node_columns[name] for _, name in sorted(found)[:MOST_ATTRIBUTES]]
    return [_numbered(column.codes.astype(np.int64)) for column in columns]


def _crossed(first: Partition, second: Partition) -> Partition:
    return _numbered(np.where((first < 0) | (second < 0), -1, first * (second.max() + 1) + second))


def _numbered(codes: Partition) -> Partition:
    """Cells numbered by their first members, so that equal partitions are equal arrays."""
    cells = np.full(len(codes), -1)
    _, first, inverse = np.unique(codes[codes >= 0], return_index=True, return_inverse=True)
    cells[codes >= 0] = first.argsort().argsort()[inverse]
    return cells
