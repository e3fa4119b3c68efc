"""Adjacency matrices in tables, with labels on both sides, on one, or on neither."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import Draft
from fairim_torch.data.attributes import MISSING
from fairim_torch.data.columns import (
    as_column,
    as_numbers,
    encode,
    is_number,
    look_up,
    text_at,
    texts,
    to_number,
)
from fairim_torch.data.formats.grid import Row, Table
from fairim_torch.data.formats.matrix import entries_draft
from fairim_torch.data.ids import plain_spelling
from fairim_torch.data.network import Column, Values
from fairim_torch.data.tables.names import end_columns, fold, id_rank
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError

# An edge list can have this many columns of numbers, and by chance as many rows.
WIDEST_EDGE_LIST = 5

_MARKS = {
    **dict.fromkeys((*MISSING, "", "na", "-", ".", "false", "no"), 0.0),
    **dict.fromkeys(("x", "true", "yes"), 1.0),
}


def _entry(text: str) -> float:
    return _MARKS.get(text.casefold(), to_number(text))


def _is_entry(text: str) -> bool:
    return text.casefold() in _MARKS or is_number(text)


def _key(label: str) -> str:
    """A label as it can be matched: R puts an X before a numbered column, and dots for spaces."""
    folded = fold(plain_spelling(label))
    return folded[1:] if folded[:1] in ("x", "v") and folded[1:].isdigit() else folded


def labels_matrix(head: Sequence[Row], at: int, left: int) -> bool:
    """Whether row `at` names the same people as the first cells of the rows below it."""
    cells, below = head[at].cells[left:], [row.cells[left:] for row in head[at + 1 :]]
    widest = max(map(len, below), default=0)
    if len(below) < 2 or len(cells) < 2 or widest > len(cells) + 1 or not all(below):
        return False
    cornerless = widest == len(cells) + 1
    if not cornerless and (len(cells) < 3 or (is_number(cells[0]) and widest <= WIDEST_EDGE_LIST)):
        return False
    labels = [plain_spelling(text) for text in (cells if cornerless else cells[1:])]
    firsts = [plain_spelling(row[0]) for row in below]
    if len(set(labels)) < len(labels) or len(set(firsts)) < len(firsts):
        return False
    # Numbers above rows of numbers are labels only if those rows are all there, and all whole.
    uneven = len(labels) == 2 or any(len(row) < widest for row in below)
    if cornerless and uneven and all(map(is_number, labels)):
        return False
    same = set(map(_key, firsts)) <= set(map(_key, labels))
    return same and all(_is_entry(text) for row in below[:20] for text in row[1:])


def _numbers(values: Values) -> NDArray[np.float64]:
    if not isinstance(values, Column):
        return np.nan_to_num(as_numbers(values), nan=0.0, posinf=np.inf, neginf=-np.inf)
    return look_up(np.array(list(map(_entry, values.labels)), dtype=np.float64), values.codes, 0.0)


def looks_like_matrix(table: Table) -> bool:
    names, rows = list(table.columns), len(table.lines)
    if len(names) < 3 or rows < 2:
        return False
    if table.has_header and len(names) == rows + 1:
        labels = set(map(_key, texts(table.columns[names[0]])))
        if labels == set(map(_key, names[1:])):
            return True
    if table.has_header and end_columns(names) and len(names) <= WIDEST_EDGE_LIST:
        return False
    if len(names) > WIDEST_EDGE_LIST:
        entries = (_numbers(table.measures[name]) for name in names[1 : WIDEST_EDGE_LIST + 1])
        if len(names) in (rows, rows + 1) and not (table.has_header and end_columns(names)):
            return not any(np.isnan(each).any() for each in entries)
        # Ones and zeros that are not square are a damaged matrix, and no edge list.
        return all(np.isin(each, (0, 1)).all() for each in entries) and not (
            table.has_header and end_columns(names)
        )
    if len(names) not in (rows, rows + 1) or rows < 3:
        return False
    square = np.array([_numbers(table.measures[name]) for name in names[-rows:]])
    if np.isnan(square).any():
        return False
    return bool(np.isin(square, (0, 1)).all() or not square.diagonal().any())


def read_matrix(table: Table) -> Draft:
    names, rows = list(table.columns), len(table.lines)
    labelled = len(names) == rows + 1
    if not rows or (not labelled and len(names) != rows):
        raise FairimError(
            f"{table.origin} reads as an adjacency matrix, but has {rows:,} rows and "
            f"{len(names):,} columns. A matrix needs a row and a column for each person, and no "
            "totals. If it is an edge list, set dataset.layout=edges."
        )
    entries = names[labelled:]
    ids: Values = np.arange(rows)
    places: Sequence[int] = range(rows)
    if labelled:
        ids = as_column(table.columns[names[0]])
        if len(ids.labels) < rows:
            raise FairimError(f"Each row of the matrix in {table.origin} needs a label of its own.")
        if table.has_header:
            places = _match_labels(table.origin, texts(ids), entries)
    elif table.has_header:
        _check_no_row_labels(table)
        ids = encode(entries)
    found = [_column_entries(table, name) for name in entries]
    sources = np.concatenate([tied for tied, _ in found])
    targets = np.repeat(places, [len(tied) for tied, _ in found])
    weights = np.concatenate([values for _, values in found])
    name = f"adjacency matrix, {table.format}"
    draft = entries_draft(table.origin, name, ids, sources, targets, weights)
    warnings = [*table.warnings, *draft.warnings]
    # One filled triangle is how people type an undirected network.
    columns = np.repeat(np.arange(rows), [len(tied) for tied, _ in found])
    triangle = len(sources) > 0 and ((sources <= columns).all() or (sources >= columns).all())
    return replace(
        draft,
        direction="triangle" if triangle and list(places) == list(range(rows)) else "as listed",
        lines=np.asarray(table.lines)[sources],
        numbered=not labelled and not table.has_header,
        facts=table.facts,
        warnings=tuple(warnings),
    )


def _check_no_row_labels(table: Table) -> None:
    first, *others = table.columns
    labels = set(map(_key, texts(table.columns[first])))
    if id_rank(first) != 2 and len(labels & set(map(_key, others))) > len(others) / 2 > 1:
        raise FairimError(
            f"The matrix in {table.origin} has {len(table.lines):,} labelled rows and "
            f"{len(others):,} columns. It needs a row and a column for each person, and no totals."
        )


def _match_labels(origin: str, rows: Sequence[str], columns: Sequence[str]) -> list[int]:
    """The row of each column's person."""
    for spelling in (str, plain_spelling, _key):
        place = {spelling(label): at for at, label in enumerate(rows)}
        if len(place) == len(rows) and set(map(spelling, columns)) == place.keys():
            return [place[spelling(label)] for label in columns]
    raise FairimError(
        f"The rows and columns of the matrix in {origin} name different people. Only in the rows: "
        f"{examples(sorted(set(rows) - set(columns)))}. Only in the columns: "
        f"{examples(sorted(set(columns) - set(rows)))}."
    )


def _column_entries(table: Table, name: str) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    numbers = _numbers(table.measures[name])
    if (odd := np.isnan(numbers)).any():
        row = int(odd.argmax())
        raise FairimError(
            f"Line {table.lines[row]} of {table.origin} has "
            f"{quoted(text_at(table.columns[name], row))} under {quoted(name)}. "
            "An adjacency matrix holds numbers, with 0 or nothing where there is no tie."
        )
    tied = np.flatnonzero(numbers)
    return tied, numbers[tied]
