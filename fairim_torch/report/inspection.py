"""How each table was read: every column's role, above the first rows."""

from collections.abc import Iterator, Mapping
from typing import Any

from fairim_torch.errors import counted
from fairim_torch.records import OutcomeRecord
from fairim_torch.report.blocks import GAP, Block, Note, Table

# A table is shown in pieces that fit a terminal of 80 characters.
_WIDTH = 78
_WIDEST_CELL = 24
_PADDING = 3
# A long run of columns in one role, as in a matrix, shows by its first few.
_RUN_SHOWN = 6
_LAYOUTS = {
    "edges": "a tie a row",
    "survey": "a survey in which people name their ties",
    "matrix": "a row and a column for each person",
    "adjacency_list": "a person and all their ties a row",
    "two_mode": "people and their events",
    "people": "a person a row",
    "groups": "a group a row",
}


def role_tables(outcome: OutcomeRecord) -> list[Block]:
    """The first rows of each table that was read, under the role of each column."""
    return [block for table in outcome.network.get("tables", ()) for block in _blocks(table)]


def _blocks(table: Mapping[str, Any]) -> Iterator[Block]:
    layout = _LAYOUTS.get(table["layout"], table["layout"])
    yield from (GAP, Note(f"{table['source']}, read as {layout}:"))
    roles = [column["role"] for column in table["columns"]]
    columns = [
        [_cut(text) for text in (role, column["name"], *(row[at] for row in table["rows"]))]
        for at, (role, column) in enumerate(zip(roles, table["columns"], strict=True))
        if at < _RUN_SHOWN or role != "tie" or set(roles[at - _RUN_SHOWN : at]) != {role}
    ]
    for at, piece in enumerate(_pieces(columns)):
        header, *rows = zip(*piece, strict=True)
        yield from [GAP] * bool(at)
        yield Table(header, rows, words=range(len(header)))
    if hidden := table["more_columns"] + len(roles) - len(columns):
        yield Note(f"Not shown: {counted(hidden, 'more column')}.", "detail")
    for row in table["other_rows"]:
        if row["role"] != "header":
            yield Note(f"Line {row['line']} is a {row['role']}: {row['text']}", "detail")


def _cut(text: str) -> str:
    """Both ends stay, since the columns of a roster differ only in the last words."""
    half = (_WIDEST_CELL - 3) // 2
    return text if len(text) <= _WIDEST_CELL else f"{text[:half]}...{text[-half:]}"


def _pieces(columns: list[list[str]]) -> Iterator[list[list[str]]]:
    piece: list[list[str]] = []
    for column in columns:
        if sum(max(map(len, each)) + _PADDING for each in (*piece, column)) > _WIDTH:
            yield piece
            piece = []
        piece.append(column)
    if piece:
        yield piece
