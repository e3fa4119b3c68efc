"""The description of a table, which says what part each of its columns plays."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import islice
from typing import Any

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.columns import is_number
from fairim_torch.data.formats.grid import DataTable
from fairim_torch.data.keys import JOINED
from fairim_torch.data.network import Values
from fairim_torch.data.wording import LONGEST_SHOWN, examples, quoted

# Enough of a table to see how it was read.
COLUMNS_SHOWN = 40
ROWS_SHOWN = 5
# As many as a questionnaire has. The page offers them all.
COLUMNS_LISTED = 1000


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


@dataclass(frozen=True)
class Description:
    """Whose row it is, and which columns name their ties. Keys set this, or a guess does."""

    layout: str
    respondent: str
    names: tuple[str, ...]

    @property
    def keys(self) -> dict[str, Any]:
        """The keys of `read_network` that state it."""
        names = list(self.names) if self.layout == "survey" or self.names[1:] else self.names[0]
        return {"layout": self.layout, "source_column": self.respondent, "target_column": names}

    def __str__(self) -> str:
        who, names = quoted(self.respondent), examples(self.names)
        if self.layout == "survey":
            return f"a survey in which each {who} names ties in {names}"
        return f"a tie a row, from {who} to {names}"


def playing(roles: Roles, *wanted: Role) -> list[str]:
    """The columns that have one of these roles."""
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
    """Whether the first rows of a column hold numbers and nothing else."""
    values = set(table.sample[name]) - {""}
    return "".join(values).isdecimal() or (bool(values) and all(map(is_number, values)))


def holds_times(table: DataTable, name: str) -> bool:
    """Whether a column says when each row was entered, which no person is called."""
    first = next(filter(None, table.sample[name]), "")
    return name.casefold() == "timestamp" or bool(re.match(r"(\d+[-/.]){2}\d+[ T,]+\d+:\d", first))


def account(table: DataTable, layout: str, roles: Roles) -> dict[str, Any]:
    """What `task=inspect` shows of a table, as JSON values. Its "keys" read it so again."""
    joined = [
        part
        for name in playing(roles, Role.ID)
        if JOINED in name
        for part in name.split(JOINED)
        if part in roles
    ]
    roles = {n: Role.ID if n in joined else roles[n] for n in roles if n != JOINED.join(joined)}
    used = playing(roles, Role.ID, Role.TIE) if layout in ("edges", "survey") else []
    names = [name for at, name in enumerate(roles) if at < COLUMNS_SHOWN or name in used]
    cells = ([text[:LONGEST_SHOWN] for text in table.sample[name][:ROWS_SHOWN]] for name in names)
    headers = [row.line for row in table.other_rows if row.role == "header"]
    keys: dict[str, Any] = {"ignore_columns": list(table.ignored)} if table.ignored else {}
    # A row above the header may hold the columns' other wording, which skip_rows would lose.
    if headers and not ("also_called" in table.facts and "titles_skipped" in table.facts):
        keys |= {"skip_rows": headers[0] - 1, "header_rows": len(headers)}
    return {
        "source": table.origin,
        "holds": "people" if layout in ("people", "groups") else "ties",
        "layout": layout,
        "keys": keys,
        "columns": [
            {"name": name, "role": roles[name].value}
            | ({} if table.wording(name) == name else {"wording": table.wording(name)})
            for name in names
        ],
        "other_columns": [name for name in islice(roles, COLUMNS_LISTED) if name not in names],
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
