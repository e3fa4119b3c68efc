"""`dataset.where` and `dataset.nodes_where`: the rows that hold certain values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.columns import as_column, look_up, subset, take
from fairim_torch.data.formats.grid import DataTable
from fairim_torch.data.ids import loose_spelling, natural_key
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.network import Values
from fairim_torch.data.wording import examples, find_column, quoted
from fairim_torch.errors import NAMES_SHOWN, FairimError


def _matches(values: Values, wanted: Sequence[str]) -> NDArray[np.bool_]:
    column, spellings = as_column(values), set(map(loose_spelling, wanted))
    kept = np.array([loose_spelling(label) in spellings for label in column.labels], dtype=np.bool_)
    return look_up(kept, column.codes, "" in spellings)


def holds_any(origin: str, name: str, values: Values, wanted: Sequence[str]) -> NDArray[np.bool_]:
    """The rows with one of these values, in any case. It is an error if there are none."""
    if not (rows := _matches(values, wanted)).any():
        held = sorted(as_column(values).labels, key=natural_key)
        raise FairimError(
            f"No row of {origin} has {' or '.join(map(quoted, wanted))} as {quoted(name)}. "
            f"It holds {examples(held, NAMES_SHOWN) or 'nothing'}.",
            column=name,
            choices=held,
        )
    return rows


def _rows(
    origin: str, columns: Mapping[str, Values], codes: Mapping[str, Values], keys: TableKeys
) -> NDArray[np.bool_]:
    """A labelled value, as in Stata, may be asked for by its label or by its code."""
    found = []
    for given, wanted in keys.where:
        name = find_column(origin, given, columns, key=f"{keys.prefix}where")
        rows = _matches(columns[name], wanted)
        rows = rows if rows.any() else _matches(codes[name], wanted)
        found.append(rows if rows.any() else holds_any(origin, name, columns[name], wanted))
    if not (rows := np.logical_and.reduce(found)).any():
        raise FairimError(f"No row of {origin} meets all the conditions of {keys.prefix}where.")
    return rows


def keep_rows(table: DataTable, keys: TableKeys) -> DataTable:
    """The rows that meet `keys.where`."""
    if not keys.where:
        return table
    rows = _rows(table.origin, table.columns, table.measures, keys)
    return table.only(rows).noting(rows_left_out=int(np.count_nonzero(~rows)))


def keep_edges(draft: NetworkDraft, keys: TableKeys) -> NetworkDraft:
    """The same for a graph file, by the attributes of its edges."""
    if not keys.where:
        return draft
    rows = _rows(draft.origin, draft.edge_columns, draft.edge_columns, keys)
    kept = replace(
        draft,
        sources=take(draft.sources, rows),
        targets=take(draft.targets, rows),
        edge_columns=subset(draft.edge_columns, draft.edge_columns, rows),
        lines=np.flatnonzero(rows) + 1 if draft.lines is None else np.asarray(draft.lines)[rows],
    )
    return kept.noting(rows_left_out=int(np.count_nonzero(~rows)))
