"""Stata and SPSS hold a person as a code, which only some columns may label with a name."""

from dataclasses import replace

from fairim_torch.data.columns import encode, is_number, texts
from fairim_torch.data.formats.grid import DataTable, first_cells
from fairim_torch.data.tables.names import (
    asks_for_people,
    end_columns,
    id_rank,
    is_place,
    numbered_series,
)


def with_people_alike(table: DataTable) -> DataTable:
    """The columns of people by their codes, unless they all give each code a name of its own."""
    if table.format not in ("Stata", "SPSS"):
        return table
    names = list(table.columns)
    asked = [
        at for each in numbered_series(names) if asks_for_people(names[each[0]]) for at in each
    ]
    own = [at for at, name in enumerate(names) if id_rank(name) <= 1 and not is_place(name)]
    places = {*(end_columns(names) or ()), *asked, *(own if asked else ())}
    coded = {names[at]: texts(table.measures[names[at]]) for at in places}
    pairs = {
        (label, code)
        for name, codes in coded.items()
        for label, code in zip(texts(table.columns[name]), codes, strict=True)
        if is_number(code)
    }
    if len(pairs) == len(dict(pairs)) == len({code for _, code in pairs}) and not any(
        is_number(label) for label, _ in pairs
    ):
        return table
    columns = {**table.columns, **{name: encode(codes) for name, codes in coded.items()}}
    return replace(table, columns=columns, sample=first_cells(columns))
