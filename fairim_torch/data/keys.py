"""The keys of `dataset=file`, checked. None always means "work it out"."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.settings import switch, whole_number

FORMATS = ("text", "excel", "parquet", "graphml", "gml", "gexf", "pajek", "mtx", "mat")
LAYOUTS = ("edges", "survey", "matrix", "adjacency_list")
# A space stands for any run of spaces and tabs.
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

_SPELLED = {**SEPARATORS, "\\t": "\t", "whitespace": " ", "hash": "#", "percent": "%"}
_FORMAT_ALIASES = {"csv": "text", "tsv": "text", "txt": "text", "xlsx": "excel", "xls": "excel"}


@dataclass(frozen=True)
class TableKeys:
    """How one table is written. `prefix` completes a key's name in messages."""

    prefix: str = "dataset."
    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    comment: str | None = None

    @classmethod
    def parse(cls, prefix: str, values: Mapping[str, Any]) -> Self:
        checks = {
            "sheet": lambda _, value: str(value),
            "separator": _separator,
            "encoding": _encoding,
            "header": switch,
            "skip_rows": lambda key, value: whole_number(key, value, 0),
            "comment": _mark,
        }
        checked: dict[str, Any] = {
            key: check(f"dataset.{prefix}{key}", values[prefix + key])
            for key, check in checks.items()
            if prefix + key in values
        }
        return cls(f"dataset.{prefix}", **checked)


@dataclass(frozen=True)
class FileKeys:
    directed: bool | None = None
    id_column: str | None = None
    source_column: str | None = None
    target_column: tuple[str, ...] = ()
    format: str | None = None
    layout: str | None = None
    group_separator: str | None = None
    edges: TableKeys = field(default_factory=TableKeys)
    nodes: TableKeys = field(default_factory=TableKeys)

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        values = {key: value for key, value in given.items() if value is not None}
        own = [each.name for each in fields(cls)]
        table = [each.name for each in fields(TableKeys) if each.name != "prefix"]
        known = [*own, *table, *(f"nodes_{name}" for name in table)]
        for key in sorted(values.keys() - known):
            raise unknown_choice("dataset=file option", key, known)
        if "directed" in values:
            switch("dataset.directed", values["directed"])
        for key in values.keys() & {"id_column", "source_column", "format", "layout"}:
            values[key] = str(values[key])
        if "format" in values:
            values["format"] = _FORMAT_ALIASES.get(values["format"], values["format"])
        for key, choices in (("format", FORMATS), ("layout", LAYOUTS)):
            if key in values and values[key] not in choices:
                raise unknown_choice(f"dataset.{key}", values[key], choices)
        if "group_separator" in values:
            values["group_separator"] = _mark("dataset.group_separator", values["group_separator"])
        targets = values.get("target_column", ())
        several = isinstance(targets, Sequence) and not isinstance(targets, str)
        values["target_column"] = tuple(map(str, targets if several else [targets]))
        values["edges"] = TableKeys.parse("", values)
        values["nodes"] = TableKeys.parse("nodes_", values)
        return cls(**{key: values[key] for key in own if key in values})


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
