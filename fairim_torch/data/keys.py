"""The keys of `dataset=file`, checked. None always means "work it out"."""

import codecs
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from fairim_torch.data.columns import to_text
from fairim_torch.data.typos import Names
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError, concerning, unknown_choice
from fairim_torch.settings import switch, whole_number

FORMATS = (
    *("text", "excel", "parquet", "stata", "spss", "r"),
    *("graphml", "gml", "gexf", "pajek", "dl", "json", "mtx", "mat", "numpy"),
)
LAYOUTS = ("edges", "survey", "matrix", "adjacency_list", "two_mode", "bipartite")
NODE_LAYOUTS = ("people", "in_order", "groups")
# Columns that make one name together go by their names, with this between them.
JOINED = " + "
# A space stands for any run of spaces and tabs.
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

# A node table's ids, and its other columns.
ListedPeople = tuple[list[str], dict[str, list[str]]]

_NOT_KEYS = ("roster", "listed", "match", "match_asks")
_SPELLED = {**SEPARATORS, "\\t": "\t", "whitespace": " ", "hash": "#", "percent": "%"}
_FORMAT_ALIASES = {
    **{"csv": "text", "tsv": "text", "txt": "text", "xlsx": "excel", "xls": "excel"},
    **{"dta": "stata", "sav": "spss", "rds": "r", "rda": "r", "npz": "numpy", "npy": "numpy"},
}


@dataclass(frozen=True)
class TableKeys:
    """How one table is written. `prefix` completes a key's name in messages."""

    prefix: str = "dataset."
    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    header_rows: int | None = None
    comment: str | None = None
    # Each column that rows are kept by, with the values that keep them.
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @classmethod
    def parse(cls, prefix: str, values: Mapping[str, Any]) -> Self:
        checks = {
            "sheet": lambda _, value: str(value),
            "separator": _separator,
            "encoding": _encoding,
            "header": switch,
            "skip_rows": lambda key, value: whole_number(key, value, 0),
            "header_rows": lambda key, value: whole_number(key, value, 1),
            "comment": _mark,
            "where": _conditions,
        }
        checked: dict[str, Any] = {
            key: check(f"dataset.{prefix}{key}", values[prefix + key])
            for key, check in checks.items()
            if prefix + key in values
        }
        return cls(f"dataset.{prefix}", **checked)


@dataclass(frozen=True)
class FileKeys:
    """The keys of `read_network`, and what else is known before the ties are read."""

    directed: bool | None = None
    id_column: str | None = None
    source_column: str | None = None
    target_column: tuple[str, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    format: str | None = None
    layout: str | None = None
    nodes_layout: str | None = None
    group_separator: str | None = None
    # For these two, () is the user's "none".
    weight_column: tuple[str, ...] | None = None
    within: tuple[str, ...] | None = None
    tie_values: tuple[str, ...] = ()
    nobody: tuple[str, ...] | None = None
    edges: TableKeys = field(default_factory=TableKeys)
    nodes: TableKeys = field(default_factory=TableKeys)
    # No user sets these: the node table's ids and columns, the names in it, what stands in for the
    # reading of a survey's cells, given its respondents, each cell with its row and the node table,
    # and whether that asks which of several questions count, or takes them all.
    roster: Callable[[], ListedPeople] = lambda: ([], {})
    listed: Callable[[], Names] = Names
    match: Callable[[list[str], list[tuple[int, str]], ListedPeople], Any] | None = None
    match_asks: bool = False

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        values = {key: value for key, value in given.items() if value is not None}
        own = [each.name for each in fields(cls) if each.name not in _NOT_KEYS]
        table = [each.name for each in fields(TableKeys) if each.name != "prefix"]
        known = [*own, "matches", *table, *(f"nodes_{name}" for name in table)]
        for key in sorted(values.keys() - known):
            raise unknown_choice("dataset=file option", key, known)
        if "directed" in values:
            switch("dataset.directed", values["directed"])
        for key in values.keys() & {"id_column", "source_column", "format", "layout"}:
            values[key] = JOINED.join(_several(values[key]))
        for key in values.keys() & {"target_column", "ignore_columns", "tie_values", "nobody"}:
            values[key] = _several(values[key])
        if "format" in values:
            values["format"] = _FORMAT_ALIASES.get(values["format"], values["format"])
        for key, choices in (
            ("format", FORMATS),
            ("layout", LAYOUTS),
            ("nodes_layout", NODE_LAYOUTS),
        ):
            if key in values and values[key] not in choices:
                with concerning(key=f"dataset.{key}"):
                    raise unknown_choice(f"dataset.{key}", values[key], choices)
        if "group_separator" in values:
            values["group_separator"] = _mark("dataset.group_separator", values["group_separator"])
        for key in values.keys() & {"weight_column", "within"}:
            values[key] = () if (names := _several(values[key])) == ("none",) else names
        values["edges"] = TableKeys.parse("", values)
        values["nodes"] = TableKeys.parse("nodes_", values)
        return cls(**{key: values[key] for key in own if key in values})


def _several(value: Any) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(to_text, value if several else [value]))


def _conditions(key: str, value: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """ "village=28", a list of such, or a mapping. Nothing in them is ever evaluated."""
    if isinstance(value, Mapping):
        return tuple((str(name), _several(wanted)) for name, wanted in value.items())
    found: dict[str, list[str]] = {}
    for text in _several(value):
        name, equals, wanted = map(str.strip, text.partition("="))
        if not name or not equals or name[-1] in "<>!" or wanted.startswith("="):
            raise FairimError(
                f'{key} takes a column and a plain value, as in "{key}=village=28", or a list, as '
                f'in "{key}=[wave=1,wave=2,school=Elm]", not {quoted(text)}.'
            )
        found.setdefault(name, []).append(wanted)
    return tuple((name, tuple(wanted)) for name, wanted in found.items())


def _mark(key: str, value: Any) -> str:
    """A mark by its name or as it is; "none" gives ""."""
    if not isinstance(value, str):
        raise FairimError(f"{key} must be a character, a name such as comma, or none.")
    return "" if value.casefold() == "none" else _SPELLED.get(value.casefold(), value)


def _separator(key: str, value: Any) -> str:
    mark = _mark(key, value)
    if len(mark) != 1 or mark in '"\r\n\0' or not mark.isascii():
        raise FairimError(
            f"{key} must be one character or one of {', '.join(SEPARATORS)}, not {quoted(value)}."
        )
    return mark


def _encoding(key: str, value: Any) -> str:
    try:
        "a".encode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise FairimError(
            f"{key} names no encoding: {quoted(value)}. Try utf-8, utf-16, cp1252 or cp1250."
        ) from None
