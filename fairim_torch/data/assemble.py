"""From what a reader found to a `Network`: ids, direction, attributes and what was dropped."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.arcs import SortedArcs, is_symmetric, sort_arcs
from fairim_torch.data.columns import Lazy, as_column, concatenate, relabel, subset, take
from fairim_torch.data.ids import unify
from fairim_torch.data.limits import check_node_count
from fairim_torch.data.network import Column, EdgeRows, Network, NodeRows, Values
from fairim_torch.data.wording import people, quoted
from fairim_torch.errors import FairimError, Message, counted

# What a format says of direction. "as listed" is for matrices and `edge_index`: every entry is
# one arc, and the network is undirected if each has its reverse. A "triangle" is half a matrix.
Direction = Literal["directed", "undirected", "as listed", "triangle", "unstated"]


@dataclass(frozen=True, eq=False)
class Roster:
    """People, one a row, with their attributes."""

    origin: str
    ids: Values
    columns: Mapping[str, Values] = field(default_factory=dict)
    lines: Sequence[int] | NDArray[np.int64] | None = None
    # The other cells of rows that name one person and no tie. They may give a place, or a group.
    beside: Mapping[str, Values] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class NetworkDraft:
    """A network as one file or object gives it. No id in it is blank."""

    origin: str
    format: str
    sources: Values
    targets: Values
    direction: Direction = "unstated"
    edge_columns: Mapping[str, Values] = field(default_factory=dict)
    lines: Sequence[int] | NDArray[np.int64] | None = None
    rosters: tuple[Roster, ...] = ()
    # The ids are only a matrix's row numbers, which a node table may replace.
    numbered: bool = False
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # Every pair has a cell, so a cell may be a code for "unknown".
    is_matrix: bool = False
    # Rows that name two people and say that they have no tie.
    no_ties: NDArray[np.bool_] | None = None
    # Attributes that each row gives of its source and of its target.
    end_columns: Mapping[str, tuple[Values | None, ...]] = field(default_factory=dict)
    # How each table was read, as `roles.account` gives it.
    tables: tuple[Mapping[str, Any], ...] = ()
    # A survey's respondents, its cells and its attributes, as `files.Survey` holds them.
    answers: Callable[[], tuple[list[str], list[tuple[int, str]], dict[str, list[str]]]] | None = (
        None
    )

    def noting(self, *warnings: str, advice: str = "", **facts: Any) -> Self:
        """With more warnings and facts. `advice` ends a single warning."""
        warnings = (Message(warnings[0], advice),) if advice else warnings
        return replace(self, facts={**self.facts, **facts}, warnings=(*self.warnings, *warnings))


@dataclass(frozen=True, eq=False)
class Positions:
    """A draft's ids in canonical order, with its edge ends and roster rows as positions."""

    ids: Sequence[str]
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    rosters: Sequence[NDArray[np.int32]]


def with_reverses(draft: NetworkDraft, both_ways: NDArray[np.bool_]) -> NetworkDraft:
    """Add the reverse of each undirected row of a file that mixes both kinds."""
    if not both_ways.any():
        return draft
    rows = np.concatenate([np.arange(len(both_ways)), np.flatnonzero(both_ways)])
    return replace(
        draft,
        sources=concatenate([draft.sources, take(draft.targets, both_ways)]),
        targets=concatenate([draft.targets, take(draft.sources, both_ways)]),
        edge_columns=subset(draft.edge_columns, draft.edge_columns, rows),
        end_columns={name: _reversed(pair, both_ways) for name, pair in draft.end_columns.items()},
        lines=rows + 1 if draft.lines is None else np.asarray(draft.lines)[rows],
    )


def _reversed(pair: Sequence[Values | None], rows: NDArray[np.bool_]) -> tuple[Values, Values]:
    blank = Column(np.full(len(rows), -1, dtype=np.int32), [])
    first, second = (blank if each is None else each for each in pair)
    return concatenate([first, take(second, rows)]), concatenate([second, take(first, rows)])


def locate(draft: NetworkDraft) -> Positions:
    """Number everyone whom the ties or the rosters name."""
    ids, (sources, targets, *rosters) = unify(
        draft.sources, draft.targets, *(roster.ids for roster in draft.rosters)
    )
    return Positions(ids, sources, targets, rosters)


def assemble(
    draft: NetworkDraft, directed: bool | None = None, at: Positions | None = None
) -> Network:
    """Build the network. `directed` is the user's key; `at` is `locate(draft)`, if at hand."""
    at = at or locate(draft)
    nodes = len(at.ids)
    if nodes == 0:
        raise FairimError(f"{draft.origin} holds no people and no edges.")
    check_node_count(draft.origin, nodes)
    for roster, positions in zip(draft.rosters, at.rosters, strict=True):
        _check_repeats(roster, positions, at.ids)
    two_way = _rows_go_both_ways(draft.direction, directed)
    void = 0 if draft.no_ties is None else int(np.count_nonzero(draft.no_ties))
    if draft.no_ties is not None:
        # As self-loops they drop out with no copy of the other columns, and their people stay.
        at = replace(at, targets=np.where(draft.no_ties, at.sources, at.targets))
    arcs = sort_arcs(nodes, at.sources, at.targets, two_way)
    is_directed = not two_way
    if draft.direction == "as listed" and directed is None:
        is_directed = not is_symmetric(arcs.offsets, arcs.sources)
    facts = {
        "source": draft.origin,
        "format": draft.format,
        **draft.facts,
        "edge_rows": len(at.sources),
        **({"no_ties": void} if void else {}),
        "self_loops": arcs.self_loops - void,
        "repeats": arcs.repeats,
    }
    facts["summary"] = _summary(facts, nodes, len(arcs.sources), is_directed)
    # Where every pair is listed both ways, each row can speak for its own direction.
    mirrored = two_way and 2 * arcs.mutual < len(arcs.sources)
    lines = range(1, len(at.sources) + 1) if draft.lines is None else draft.lines
    rows = EdgeRows(draft.origin, at.sources, at.targets, draft.edge_columns, lines, mirrored)
    return Network(
        at.ids,
        arcs.offsets,
        arcs.sources,
        is_directed,
        node_columns=Lazy(
            {
                name: partial(_spread, roster.columns, name, positions, nodes)
                for roster, positions in zip(draft.rosters, at.rosters, strict=True)
                for name in roster.columns
            }
        ),
        facts=facts,
        warnings=(*draft.warnings, *_direction_warnings(draft, directed, arcs)),
        edge_rows=rows if draft.edge_columns else None,
        tables=draft.tables,
        node_rows={
            name: NodeRows(roster.origin, positions, roster.lines)
            for roster, positions in zip(draft.rosters, at.rosters, strict=True)
            if roster.lines is not None
            for name in roster.columns
        },
    )


def _rows_go_both_ways(direction: Direction, directed: bool | None) -> bool:
    if direction == "undirected" or directed is False:
        return True
    return direction in ("unstated", "triangle") and directed is None


def _direction_warnings(draft: NetworkDraft, directed: bool | None, arcs: SortedArcs) -> list[str]:
    pairs = len(arcs.sources) // 2
    if directed is None and draft.direction == "unstated" and 0 < arcs.mutual < pairs:
        return [
            Message(
                f"{draft.origin} looks directed: of its {pairs:,} pairs, {arcs.mutual:,} are "
                "listed both ways and the rest one way. It was read as undirected.",
                "Set dataset.directed=true or dataset.directed=false to settle it.",
            )
        ]
    if directed is None and draft.direction == "triangle":
        return [
            Message(
                f"The matrix in {draft.origin} fills one triangle, and was read as undirected.",
                "Set dataset.directed=true or dataset.directed=false to settle it.",
            )
        ]
    if directed and draft.direction == "undirected":
        return [
            f"{draft.origin} says that it is undirected, so its edges have no direction to keep "
            "and go both ways despite dataset.directed=true."
        ]
    if directed is False and draft.direction == "directed":
        return [f"{draft.origin} says that it is directed; dataset.directed=false overrides that."]
    return []


def _check_repeats(roster: Roster, positions: NDArray[np.int32], ids: Sequence[str]) -> None:
    """A person may be listed twice, but not with two values for one attribute."""
    if not roster.columns or np.bincount(positions).max(initial=0) < 2:
        return
    order = np.argsort(positions, kind="stable")
    for name in roster.columns:
        column = as_column(roster.columns[name])
        folded = relabel(column, (" ".join(each.split()).casefold() for each in column.labels))
        rows = order[column.codes[order] >= 0]
        differ = (np.diff(positions[rows]) == 0) & (np.diff(folded.codes[rows]) != 0)
        if differ.any():
            pair = rows[differ.argmax() :][:2].tolist()
            lines = [row + 1 if roster.lines is None else roster.lines[row] for row in pair]
            first, second = (quoted(column.labels[column.codes[row]]) for row in pair)
            raise FairimError(
                f"Rows {lines[0]} and {lines[1]} of {roster.origin} both describe "
                f"{quoted(ids[positions[pair[0]]])}, with {first} and {second} as {quoted(name)}. "
                "Keep one row for each person; one cell can list several groups, as in a;b."
            )


def _spread(
    columns: Mapping[str, Values], name: str, positions: NDArray[np.int32], nodes: int
) -> Column:
    column = as_column(columns[name])
    codes = np.full(nodes, -1, dtype=np.int32)
    filled = column.codes >= 0
    codes[positions[filled]] = column.codes[filled]
    return Column(codes, column.labels)


def counts_in_words(nodes: int, arcs: int, directed: bool) -> str:
    ties = counted(arcs, "directed arc") if directed else counted(arcs // 2, "undirected edge")
    return f"{people(nodes)}, {ties}"


def _summary(facts: Mapping[str, Any], nodes: int, arcs: int, directed: bool) -> str:
    dropped = [
        counted(facts[key], noun)
        for key, noun in (("self_loops", "self-loop"), ("repeats", "repeat"))
        if facts[key]
    ]
    line = f"{facts['source']} ({facts['format']}): {counts_in_words(nodes, arcs, directed)}"
    if dropped:
        line += f"; dropped {' and '.join(dropped)}"
    if facts.get("missing_from_node_table"):
        line += f"; {facts['missing_from_node_table']:,} not in the node table"
    return line
