"""The part that each column of a table plays, and the network that follows from those parts."""

from collections.abc import Mapping
from dataclasses import replace
from enum import StrEnum
from typing import Any

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.columns import is_number
from fairim_torch.data.formats.grid import DataTable
from fairim_torch.data.network import Values
from fairim_torch.data.wording import LONGEST_SHOWN

# Enough of a table to see how it was read.
COLUMNS_SHOWN = 40
ROWS_SHOWN = 5


class Role(StrEnum):
    ID = "id"  # whose row it is, or where a tie starts
    TIE = "tie"
    WEIGHT = "weight"  # a number that describes the tie
    ATTRIBUTE = "attribute"
    SCOPE = "scope"  # ids start again with each of its values
    ROW_NUMBER = "row number"
    MARGIN = "margin"
    UNUSED = "unused"


Roles = Mapping[str, Role]


def playing(roles: Roles, *wanted: Role) -> list[str]:
    return [name for name, role in roles.items() if role in wanted]


def about_people(table: DataTable, given: Roles) -> Roles:
    """Roles in a table with a row a person, where whatever is not `given` describes them."""
    # The row numbers that pandas and R add have no name.
    unnamed = ("column1", "Unnamed: 0") if table.has_header else ()
    return {
        name: given.get(name, Role.ROW_NUMBER if name in unnamed else Role.ATTRIBUTE)
        for name in table.columns
    }


def holds_numbers(table: DataTable, name: str) -> bool:
    values = set(table.sample[name]) - {""}
    return "".join(values).isdecimal() or (bool(values) and all(map(is_number, values)))


def account(table: DataTable, layout: str, roles: Roles) -> dict[str, Any]:
    """What `task=inspect` shows of a table, as JSON values."""
    names = list(roles)[:COLUMNS_SHOWN]
    cells = ([text[:LONGEST_SHOWN] for text in table.sample[name][:ROWS_SHOWN]] for name in names)
    return {
        "source": table.origin,
        "holds": "people" if layout in ("people", "groups") else "ties",
        "layout": layout,
        "columns": [{"name": name, "role": roles[name].value} for name in names],
        "more_columns": len(roles) - len(names),
        "rows": [list(row) for row in zip(*cells, strict=True)],
        "other_rows": [row._asdict() for row in table.other_rows],
    }


def table_draft(
    table: DataTable, layout: str, roles: Roles, sources: Values, targets: Values, **rest: Any
) -> NetworkDraft:
    """The ties that a layout found, with all that is known of their table."""
    kind = {"edges": "", "matrix": "adjacency matrix, "}.get(layout, f"{layout}, ")
    return NetworkDraft(
        table.origin,
        kind.replace("_", " ") + table.format,
        sources,
        targets,
        facts=table.facts,
        warnings=table.warnings,
        tables=(account(table, layout, roles),),
        **rest,
    )


def recast(draft: NetworkDraft, column: str, role: Role) -> NetworkDraft:
    """Record that a column turned out to play another part."""

    def cast(each: Mapping[str, str]) -> Mapping[str, str]:
        return {**each, "role": role.value} if each["name"].lower() == column.lower() else each

    tables = ({**table, "columns": list(map(cast, table["columns"]))} for table in draft.tables)
    return replace(draft, tables=tuple(tables))
