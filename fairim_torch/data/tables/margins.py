"""Rows of units, totals and remarks above or below the people."""

import re
from collections.abc import Container, Iterable, Sequence

import numpy as np

from fairim_torch.data.columns import is_number, text_at
from fairim_torch.data.formats.grid import Table
from fairim_torch.data.network import Column
from fairim_torch.data.wording import quoted

# A footer is at most this many rows long.
FOOTER_ROWS = 4

_REMARK = re.compile(
    r"\W+|[(\[].*[)\]]|(grand )?(totals?|sum|mean|average|count):?|(sources?|notes?):.*",
    re.IGNORECASE,
)


def drop_margins(
    table: Table, id_columns: Sequence[str], linked: Container[str] | None = None
) -> Table:
    """Drop a first or last row such as "Total" or "(25 rows)".

    Among people with names it could be one of them, and goes only if it is not among `linked`.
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
    rest = _without(table, remarks)
    ids = (rest.columns[name] for name in id_columns)
    if any(isinstance(each, Column) and not all(map(is_number, each.labels)) for each in ids):
        remarks = {
            row: text
            for row, text in remarks.items()
            if linked is not None and text not in linked and _describes_nobody(table, row, text)
        }
        rest = _without(table, remarks) if remarks else table
    return rest.noting(
        *(
            f"Line {table.lines[row]} of {table.origin}, {quoted(text)}, names nobody and was "
            "left out."
            for row, text in remarks.items()
        )
    )


def _without(table: Table, rows: Iterable[int]) -> Table:
    kept = np.ones(len(table.lines), dtype=np.bool_)
    kept[list(rows)] = False
    return table.only(kept)


def _describes_nobody(table: Table, row: int, remark: str) -> bool:
    """Sum and Mean are names too, but a person's row has words beside the name."""
    cells = {text_at(values, row) for values in table.columns.values()} - {remark, ""}
    return "total" in remark.casefold() or all(map(is_number, cells))
