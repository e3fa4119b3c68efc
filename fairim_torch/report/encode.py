"""An outcome as result.json: strict JSON, with ids as strings."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import Field, fields, is_dataclass
from typing import Any

from fairim_torch.records import FORMAT_VERSION, OutcomeRecord, People

# What a reader looks for least goes last.
_LAST = ("network", "device", "seconds", "warnings", "config", "versions", "people", "sketch")


def result_json(outcome: OutcomeRecord, files: Sequence[str]) -> bytes:
    """`files` names what is written beside it, so that a later run replaces those alone."""
    record = {"format_version": FORMAT_VERSION, **_plain(outcome), "files": list(files)}
    # A lone surrogate, as from an undecodable path, becomes a JSON escape.
    return (_laid_out(record, "") + "\n").encode("utf-8", "backslashreplace")


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, People):
        return {"cascades": _plain(value.cascades)}
    if is_dataclass(value):
        kept = list(fields(value))
        if isinstance(value, OutcomeRecord):
            kept.sort(key=lambda field: _LAST.index(field.name) if field.name in _LAST else -1)
        return {field.name: _field(value, field) for field in kept}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return _plain(list(value))
    return str(value)


def _field(record: Any, field: Field[Any]) -> Any:
    name, value = field.name, getattr(record, field.name)
    # Only a list of ids is typed as Any; a group's `seeds` is a count.
    if field.type == Sequence[Any]:
        return [str(seed) for seed in value]
    if name == "sets":
        return [[str(seed) for seed in seeds] for seeds in value]
    if name in ("id", "stand_in") and value is not None:
        return str(value)
    return _plain(value)


def _laid_out(value: Any, indent: str) -> str:
    """JSON with a line for each key or record; estimates and lists of values stay on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and any(isinstance(item, dict | list) for item in value.values()):
        lines = [f"{inner}{_compact(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    return _compact(value)


_compact = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
