"""A network and its groups, in the one form that the engines read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Column:
    """A node attribute as text: person v has `labels[codes[v]]`, or nothing for the code -1."""

    codes: NDArray[np.int32]
    labels: Sequence[str]


# One column of a table. Numbers stay in arrays so that millions of them cost no Python objects.
Values = Column | NDArray[np.signedinteger[Any]] | NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class EdgeRows:
    """The edge table as it was given, with people as positions; only edge columns need it.

    Row r is on line `lines[r]` of `origin`. With `two_way`, a row also stands for its reverse.
    """

    origin: str
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    columns: Mapping[str, Values]
    lines: Sequence[int] | NDArray[np.int64]
    two_way: bool


@dataclass(frozen=True, eq=False)
class NodeRows:
    """Where a table describes people: person `people[r]` is on line `lines[r]` of `origin`."""

    origin: str
    people: NDArray[np.int32]
    lines: Sequence[int] | NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Network:
    """People in the canonical order of their ids, and arcs sorted by (target, source).

    The arcs into v come from `sources[offsets[v]:offsets[v + 1]]`. An undirected edge is two
    arcs. There are no self-loops and no repeats.
    """

    ids: Sequence[str]
    offsets: NDArray[np.int64]
    sources: NDArray[np.int32]
    directed: bool
    node_columns: Mapping[str, Column] = field(default_factory=dict)
    # The caller's own objects for `ids`, where a Python caller's ids are not text.
    own_ids: Sequence[Any] | None = None
    # What the reader understood and dropped, as JSON values; it goes into result.json.
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    edge_rows: EdgeRows | None = None
    # The position of a Python caller's i-th node, where their container has an order of its own.
    own_order: NDArray[np.int32] | None = None
    # A Python caller's `edge_index`, in their own order of nodes. Shape: (2, their arcs).
    own_arcs: NDArray[np.integer[Any]] | None = None
    # The object that a Python caller passed, which a solver of their own gets back.
    as_passed: Any = None
    # What separates several groups in one cell; None is worked out, "" never splits.
    group_separator: str | None = None
    # The table that each node column came from, for messages.
    node_rows: Mapping[str, NodeRows] = field(default_factory=dict)
    # Each table's roles and first rows, which only `task=inspect` shows.
    tables: Sequence[Mapping[str, Any]] = ()

    @property
    def nodes(self) -> int:
        return len(self.offsets) - 1

    @property
    def arcs(self) -> int:
        return len(self.sources)


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups that may overlap. People with the same memberships share a stratum.

    Person v belongs to group i where `membership[stratum_of[v], i]`. No group and no stratum is
    empty; a stratum may belong to no group. Without groups there is one stratum and no column.
    """

    names: tuple[str, ...]
    stratum_of: NDArray[np.int32]
    membership: NDArray[np.bool_]
    warnings: tuple[str, ...] = ()

    @property
    def stratum_sizes(self) -> NDArray[np.int64]:
        return np.bincount(self.stratum_of, minlength=len(self.membership))

    @property
    def sizes(self) -> NDArray[np.int64]:
        return self.stratum_sizes @ self.membership

    def members_among(self, people: NDArray[np.int64] | list[int]) -> NDArray[np.int64]:
        """How many of `people` each group holds."""
        return self.membership[self.stratum_of[people]].sum(0)
