"""The description of the table of ties as a form: its header's rows and each column's role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fairim_torch import FairimError

CHOICES = {
    "id": "Says whose row it is",
    "tie": "Names their ties",
    "other": "Says something else",
    "ignored": "Leave it out",
}
HEADER_FIELDS = {"skip_rows": "Lines above the headings", "header_rows": "Rows of headings"}

_COLUMN_KEYS = ("source_column", "target_column", "ignore_columns")


@dataclass(frozen=True)
class ColumnRole:
    name: str
    role: str
    wording: str = ""
    cells: Sequence[str] = ()


def column_roles(table: Mapping[str, Any]) -> list[ColumnRole]:
    """The columns of one of `inspect`'s tables. There are none to edit in a matrix or a list."""
    if table["layout"] not in ("survey", "edges", ""):
        return []
    ignored = table["keys"].get("ignore_columns", ())
    shown = [
        ColumnRole(
            each["name"],
            each["role"] if each["role"] in CHOICES else "other",
            each.get("wording", ""),
            [row[at] for row in table["rows"] if row[at]],
        )
        for at, each in enumerate(table["columns"])
    ]
    rest = [ColumnRole(name, "other") for name in table["other_columns"]]
    return [*shown, *rest, *(ColumnRole(name, "ignored") for name in ignored)]


def edited_keys(
    table: Mapping[str, Any], header: Mapping[str, str], roles: Sequence[str]
) -> dict[str, Any]:
    """The keywords of `read_network` for what the form changed. None takes one away."""
    typed = {key: header[key].strip() for key in HEADER_FIELDS if key in header}
    if any(text != str(table["keys"].get(key, "")) for key, text in typed.items()):
        if not all(text.isdecimal() and len(text) < 9 for text in filter(None, typed.values())):
            raise FairimError("The lines above the headings, and their rows, are whole numbers.")
        # Under another header the columns have other names, so their roles are guessed again.
        return dict.fromkeys(_COLUMN_KEYS) | {k: int(t) if t else None for k, t in typed.items()}
    columns = column_roles(table)
    if len(roles) != len(columns) or list(roles) == [each.role for each in columns]:
        return {}
    who, ties, ignored = (
        [each.name for each, role in zip(columns, roles, strict=True) if role == wanted] or None
        for wanted in ("id", "tie", "ignored")
    )
    return dict(zip(_COLUMN_KEYS, (who, ties, ignored), strict=True))
