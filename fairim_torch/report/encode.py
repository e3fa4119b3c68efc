"""An outcome as result.json: strict JSON, with ids as strings."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from fairim_torch.results import FORMAT_VERSION, Outcome, People

# What a reader looks for least goes last.
_LAST = ("network", "device", "seconds", "warnings", "config", "versions", "people", "sketch")


def result_json(outcome: Outcome, files: Sequence[str]) -> bytes:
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
        names = [field.name for field in fields(value)]
        if isinstance(value, Outcome):
            names.sort(key=lambda name: _LAST.index(name) if name in _LAST else -1)
        return {name: _field(value, name) for name in names}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return _plain(list(value))
    return str(value)


def _field(record: Any, name: str) -> Any:
    value = getattr(record, name)
    # Only a list of ids is typed as Any; a group's `seeds` is a count.
    if name == "seeds" and type(record).__annotations__[name] == Sequence[Any]:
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
