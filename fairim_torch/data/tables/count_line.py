"""The line of counts that opens some files: "3980 6966" for people and edges."""

import re

import numpy as np

from fairim_torch.data.columns import IntegerTexts, as_column, take
from fairim_torch.data.formats.grid import DataTable, Row
from fairim_torch.data.ids import IdSet, unify
from fairim_torch.data.wording import quoted

# Published files miscount their rows by one or a few.
MISCOUNT = 0.001
# Above fewer rows than this, a first edge too often looks like their counts.
FEWEST_ROWS = 3


def _counts(table: DataTable) -> list[int]:
    """The first row's cells, if they are all whole numbers."""
    if len(table.lines) < 2:
        return []
    cells = [table.sample[name][0] for name in list(table.columns)[:4]]
    filled = [text for text in cells if text]
    plain = all(re.fullmatch("0|[1-9][0-9]{0,17}", text) for text in filled)
    return list(map(int, filled)) if plain else []


def _without_first_row(table: DataTable, counts: list[int]) -> DataTable:
    rest = table.only(np.arange(len(table.lines)) > 0)
    row = Row(int(table.lines[0]), list(map(str, counts)))
    return rest.setting_aside("margin", [row]).noting(count_line=" ".join(row.cells))


def drop_edge_counts(table: DataTable) -> DataTable:
    """Drop a first row of "people edges", or a matrix's "people people edges"."""
    counts = _counts(table)
    square = len(counts) == 3 and counts[0] == counts[1]
    if len(counts) != 2 and not square:
        return table
    nodes, edges, rows = counts[0], counts[-1], len(table.lines) - 1
    exact = edges == rows
    if abs(edges - rows) > max(1, MISCOUNT * rows) and 2 * edges != rows:
        return table
    ids, _ = unify(*(take(table.columns[name], slice(1, None)) for name in list(table.columns)[:2]))
    largest = int(ids.numbers[-1]) if isinstance(ids, IntegerTexts) and len(ids) else None
    fits = nodes == len(ids) or (largest is not None and nodes in (largest, largest + 1))
    if (
        rows < FEWEST_ROWS
        or nodes < len(ids)
        or not (fits or (largest is not None and nodes > largest))
    ):
        return table
    # As an id, the count of edges would lie beyond everyone else's.
    beyond = edges > max(nodes, largest or 0) + 1
    if square or (beyond and (exact or edges > 2 * len(ids) or rows > 1 / MISCOUNT or fits)):
        return _without_first_row(table, counts)
    if not exact:
        return table
    start = f"Line {table.lines[0]} of {table.origin}, {quoted(f'{nodes} {edges}')}, was read as"
    if fits:
        return _without_first_row(table, counts).noting(
            f"{start} the counts of people and edges.",
            advice="If it is an edge, set dataset.header=false.",
        )
    return table.noting(
        f"{start} an edge.",
        advice=f"If it counts the people and edges, set dataset.skip_rows={table.lines[0]}.",
    )


def drop_node_counts(table: DataTable, linked: IdSet) -> DataTable:
    """Drop a first row of "people" or "people groups"."""
    counts = _counts(table)
    if not 1 <= len(counts) <= 2 or counts[0] != len(table.lines) - 1:
        return table
    ids, *others = (take(table.columns[name], slice(1, None)) for name in list(table.columns)[:2])
    listed_again = str(counts[0]) in as_column(ids).labels
    groups = as_column(others[0]).labels if others else []
    if listed_again or (
        str(counts[0]) not in linked and (len(counts) == 1 or counts[1] == len(groups))
    ):
        rest = _without_first_row(table, counts)
        if listed_again or (len(counts) == 2 and str(counts[1]) not in groups):
            return rest
        return rest.noting(
            f"Line {table.lines[0]} of {table.origin} was read as a count of its rows.",
            advice="If it is a person, set dataset.nodes_header=false.",
        )
    return table
