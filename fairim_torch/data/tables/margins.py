"""Rows of units, totals and remarks above or below the people."""

import re
from collections.abc import Container, Mapping, Sequence

import numpy as np

from fairim_torch.data.attributes import is_numeric
from fairim_torch.data.columns import as_column, is_blank, is_number, text_at, texts
from fairim_torch.data.formats.grid import DataTable, Row
from fairim_torch.data.network import Column
from fairim_torch.data.wording import quoted
from fairim_torch.errors import counted

# A footer is at most this many rows long.
FOOTER_ROWS = 4

_REMARK = re.compile(
    r"\W+|[(\[].*[)\]]|(grand )?(totals?|sum|mean|average|count):?|(sources?|notes?):.*",
    re.IGNORECASE,
)


def drop_margins(
    table: DataTable, id_columns: Sequence[str], linked: Container[str] | None = None
) -> DataTable:
    """Drop a first or last row such as "Total" or "(25 rows)".

    Among people with names it could be one of them, and goes only if it is not among `linked`
    or, where those are not known, if it is a total with numbers beside it.
    """
    count = len(table.lines)
    ends = sorted({0, *range(max(count - FOOTER_ROWS, 0), count)}) if count > 1 else []
    columns = [table.columns[name] for name in id_columns]
    remarks = {
        row: text
        for row in ends
        for column in reversed(columns)
        if _REMARK.fullmatch(text := text_at(column, row))
    }
    if not remarks or len(remarks) == count:
        return table
    rest = without_rows(table, remarks)
    ids = (rest.columns[name] for name in id_columns)
    if any(isinstance(each, Column) and not all(map(is_number, each.labels)) for each in ids):
        nobody = {
            row: text for row, text in remarks.items() if _names_nobody(table, row, text, linked)
        }
        return without_rows(table, nobody)
    return rest


def without_rows(table: DataTable, remarks: Mapping[int, str]) -> DataTable:
    """The table less some rows, each with the cell that shows it to be nobody's."""
    if not remarks:
        return table
    kept = np.ones(len(table.lines), dtype=np.bool_)
    kept[list(remarks)] = False
    rows = [Row(int(table.lines[row]), [text]) for row, text in sorted(remarks.items())]
    notes = (
        f"Line {line} of {table.origin}, {quoted(text)}, names nobody and was left out."
        for line, (text,) in rows
    )
    return table.only(kept).setting_aside("margin", rows).noting(*notes)


def _names_nobody(table: DataTable, row: int, remark: str, linked: Container[str] | None) -> bool:
    """Sum and Mean are names too, but a person's row has words beside the name."""
    cells = {text_at(values, row) for values in table.columns.values()} - {remark, ""}
    total, numbers = "total" in remark.casefold(), all(map(is_number, cells))
    return total and numbers if linked is None else remark not in linked and (total or numbers)


def drop_nameless(table: DataTable, id_column: str) -> DataTable:
    """Drop the rows without an id. "NA" is none among numbers, or in a row of nothing else."""
    ids, nameless = table.columns[id_column], is_blank(table.columns[id_column])
    for mark in {"NA", "NaN", "N/A"}.intersection(ids.labels) if isinstance(ids, Column) else ():
        numbered = len(table.lines) > FOOTER_ROWS and is_numeric(as_column(ids))
        for row in np.flatnonzero(np.array(texts(ids)) == mark).tolist():
            cells = [text_at(values, row) for values in table.columns.values()]
            nameless[row] = numbered or cells.count(mark) + cells.count("") == len(cells) > 1
    if not nameless.any():
        return table
    return table.only(~nameless).noting(
        f"{counted(int(nameless.sum()), 'row')} of {table.origin} without {quoted(id_column)} had "
        f"to be left out, the first on line {table.lines[int(nameless.argmax())]}."
    )
