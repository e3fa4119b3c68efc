"""From `key=value` as people type it to what Hydra's grammar needs.

Hydra reads `007` as 7, refuses accents, brackets and `=` outside quotes, and expands `${...}`.
Ids, names and paths are text, so their values are quoted here and nobody has to learn how.
"""

import os
import re
from functools import cache
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from fairim_torch.errors import FairimError

# Ids and the names of columns, alone or in a list.
NAME_KEYS = frozenset(
    {"groups", "given", "include", "exclude", "candidates", "attended", "absent", "costs"}
    | {"breakdown", "site", "names", "contacts"}
    | {"adopted", "checked", "interviewed"}
    | {"model.column", "dataset.id_column", "dataset.source_column", "dataset.target_column"}
    | {"dataset.where", "dataset.nodes_where", "dataset.within"}
    | {"dataset.weight_column", "dataset.tie_values", "dataset.ignore_columns", "dataset.nobody"}
)
PATH_KEYS = frozenset(
    {"dataset.edges", "dataset.nodes", "dataset.matches", "dataset.root"}
    | {"hydra.run.dir", "hydra.sweep.dir"}
)
# Hydra allows no quotes or accents in a mapping's keys, so these travel through it as one string.
MAPPING_KEYS = frozenset({"bins", "at_most", "at_least", "concept.targets", "concept.seats"})

_NAMED_EXAMPLES = {
    "given": "{ours:a.csv,theirs:[12,13]}",
    "concept": "{fair:dc,mild:{name:welfare,alpha:0.5}}",
    "solver": "{quick:greedy,hubs:degree}",
}
_KEY = re.compile(r"(\+\+|\+|~)?([\w./@-]+)", re.ASCII)
_CLOSING = {"[": "]", "{": "}", "(": ")"}


def key_of(argument: str) -> str:
    """The key of `key=value`, without Hydra's + or ~."""
    key, equals, _ = argument.partition("=")
    match = _KEY.fullmatch(key)
    if match is None or not (equals or key.startswith("~")):
        raise FairimError(
            f'"{argument}" is not of the form key=value. If it belongs to the argument before it, '
            'put quotes around the whole, as in "dataset.edges=my edges.csv" or '
            '"groups=[region, age]". --help shows examples.'
        )
    return match[2]


def for_hydra(argument: str) -> str:
    """The argument, with its value quoted wherever Hydra would misread or refuse it."""
    key = key_of(argument)
    prefix, _, value = argument.partition("=")
    if argument.startswith("~") or value == "null":
        return argument
    if key in PATH_KEYS and not _is_count(key, value):
        return f"{prefix}={_path(value)}"
    if key == "given" and is_named_lists(value):
        return f"{prefix}={literal(value)}"
    if key in NAME_KEYS:
        return f"{prefix}={_names(prefix, value)}"
    if key in MAPPING_KEYS and value.startswith("{"):
        return f"{prefix}={literal(value)}"
    parsed = _parse(argument)
    if parsed is None:
        return f"{prefix}={_names(prefix, value) if _is_list(value) else literal(value)}"
    if parsed.is_sweep_override():
        raise _several_values(prefix, value)
    return argument


def alternatives(argument: str, options: list[str]) -> list[str]:
    """The arguments that a swept one stands for. `options` are its group's, for `glob(*)`."""
    key = key_of(argument)
    prefix, _, value = argument.partition("=")
    if argument.startswith("~") or os.path.exists(value):
        return [argument]
    is_text = key in NAME_KEYS | PATH_KEYS | MAPPING_KEYS and not value.startswith("range(")
    parsed = None if is_text else _parse(argument)
    if parsed is None:
        inner = value[len("choice(") : -1] if re.fullmatch(r"choice\(.*\)", value) else value
        parts = _split(inner)
        return [f"{prefix}={part}" for part in parts] if all(parts) else [argument]
    if not parsed.is_sweep_override():
        return [argument]
    if not parsed.is_discrete_sweep():
        raise FairimError(f"{argument} has no end. List the values: {key}=0.05,0.1,0.2.")
    if value.startswith("glob("):
        values = parsed.value().filter(options)  # type: ignore[union-attr]
    else:
        values = list(parsed.sweep_string_iterator())
    if not values:
        raise FairimError(f"{argument} stands for no value, so the sweep would have no job.")
    return [f"{prefix}={each}" for each in values]


def value_of(argument: str) -> Any:
    """The value that Hydra gives a typed argument."""
    return _parser().parse_override(for_hydra(argument)).value()


def read_mapping(key: str, text: str) -> dict[str, Any]:
    """Read `{gender=female: 0.1, age=65+: 0.2}`. A name runs up to its entry's last colon."""
    limits = "{household:1,village:{A:3,B:5}}"
    examples = {"bins": "{age:[18,30,50]}", "at_most": limits, "at_least": limits}
    example = examples.get(key, "{gender=female:2,gender=male:1}")
    problem = FairimError(
        f'{key}={text} is not a list of name:value pairs. Write "{key}={example}", '
        "with single quotes around a name that holds a comma."
    )
    if not text.endswith("}"):
        raise problem
    mapping: dict[str, Any] = {}
    for entry in filter(None, _split(text[1:-1])):
        nested = re.fullmatch(r"(.+?)(:) *(\{.*\})", entry.strip(), re.DOTALL)
        name, colon, value = nested.groups() if nested else entry.rpartition(":")
        name = _unquoted(name.strip()).replace("\\=", "=")
        if not (name and colon and value.strip()):
            raise problem
        if name in mapping:
            raise FairimError(f'{key} names "{name}" twice. Keep one of the two.')
        if nested:
            mapping[name] = read_mapping(key, value)
            continue
        try:
            mapping[name] = yaml.safe_load(value) if "[" in value else float(value)
        except (ValueError, yaml.YAMLError):
            raise problem from None
    return {name: _whole_if_possible(value) for name, value in mapping.items()}


def named_entries(key: str, text: str) -> dict[str, str]:
    """Split `{ours:a.csv,theirs:[12,13]}` into names and their values, which stay as typed."""
    entries: dict[str, str] = {}
    for entry in filter(None, _split(text[1:-1])) if text.endswith("}") else ():
        found = re.fullmatch(r"""('[^']+'|"[^"]+"|[^:]+?) *: *(.+)""", entry, re.DOTALL)
        if found is None:
            entries.clear()
            break
        if (name := _unquoted(found[1])) in entries:
            raise FairimError(f'{key} names "{name}" twice. Keep one of the two.')
        entries[name] = found[2]
    if not entries:
        example = _NAMED_EXAMPLES[key]
        raise FairimError(
            f'{key}={text} is not a list of name:value pairs. Write "{key}={example}".'
        )
    return entries


def is_named_lists(value: Any) -> bool:
    """Whether `given` is typed as `{name:list,...}`. It travels through Hydra as one string."""
    is_text = isinstance(value, str) and not os.path.isfile(value)
    return is_text and value.startswith("{") and ":" in value


def read_named_lists(text: str) -> dict[str, Any]:
    """Read `given={ours:a.csv,theirs:[12,13]}`. Each value is read as `given` alone would be."""
    entries = named_entries("given", text).items()
    return {name: _unescaped(value_of(f"given={value}")) for name, value in entries}


def _unescaped(value: Any) -> Any:
    """Undo `escaped`, for a value that does not pass through a config."""
    if isinstance(value, list):
        return [_unescaped(item) for item in value]
    return re.sub(r"(\\*)\1\\\$\{", r"\1${", value) if isinstance(value, str) else value


def literal(text: str) -> str:
    """`text` as a Hydra value that comes out unchanged, `${...}` included."""
    return _quoted(escaped(text))


def escaped(text: str) -> str:
    """`text` as a config value in which `${...}` stands for itself."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _whole_if_possible(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _is_count(key: str, value: str) -> bool:
    """A generated network's `dataset.nodes` is a number, and a file's is a path."""
    is_number = re.fullmatch(r"-?\d[\d_.,]*(e\d+)?", value) is not None
    return key == "dataset.nodes" and is_number and not os.path.exists(value)


def _path(value: str) -> str:
    """A path may use `${now:...}` or `${oc.env:...}`, unless a file has that very name."""
    if os.path.exists(value):
        return literal(value)
    text = _unquoted(value)
    text = os.path.expanduser(text) if text.startswith("~") else text
    return literal(text) if os.path.exists(text) else _quoted(text)


def _names(key: str, value: str) -> str:
    if os.path.isfile(value):
        return literal(value)
    if _is_list(value):
        items = filter(None, _split(value[1:-1]))
        return f"[{','.join(_names(key, item) for item in items)}]"
    if len(_split(value)) > 1:
        raise _several_values(key, value)
    text = _unquoted(value)
    return literal(os.path.expanduser(text) if text.startswith("~/") else text)


def _several_values(key: str, value: str) -> FairimError:
    if key.lstrip("+") == "seed":
        return FairimError(
            f"seed is the random seed, one whole number. To sweep over {value}, add -m. "
            "To score your own list of people, use task=evaluate with given=[12,13]."
        )
    message = f"{key}={value} gives several values. To run a job for each, add -m."
    if key.lstrip("+") in NAME_KEYS | {"bins"}:
        message += f" For a list, write {key}=[{value}]. For one name, write \"{key}='{value}'\"."
    elif re.fullmatch(r"0,\d+", value):
        message += f" A decimal takes a point: {key}={value.replace(',', '.')}."
    elif key.lstrip("+") == "model.p":
        message += f' For one list that is good at all of them, write "{key}=[{value}]".'
    return FairimError(message)


def _is_list(value: str) -> bool:
    return value.startswith("[") and value.endswith("]") and len(_split(value)) == 1


def _split(text: str) -> list[str]:
    """Split at the commas outside quotes and brackets. The apostrophe of O'Brien opens nothing."""
    parts = [""]
    waiting: list[str] = []
    for char in text:
        before = parts[-1].rstrip()
        # Two backslashes are one backslash, and escape nothing.
        is_escaped = (len(parts[-1]) - len(parts[-1].rstrip("\\"))) % 2 == 1
        if waiting and char == waiting[-1] and not is_escaped:
            waiting.pop()
        elif waiting and waiting[-1] in "'\"":
            pass
        elif char in _CLOSING:
            waiting.append(_CLOSING[char])
        elif char in "'\"" and (not before or before[-1] in "[{(,"):
            waiting.append(char)
        elif char == "," and not waiting and not parts[-1].endswith("\\"):
            parts.append("")
            continue
        parts[-1] += char
    return [part.strip() for part in parts]


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _unquoted(value: str) -> str:
    """Undo the quotes, or the escaped commas, of someone who knows Hydra's grammar."""
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        parsed = _parse(f"key={value}")
        if parsed is not None and not parsed.is_sweep_override():
            return str(parsed.value())
    return value.replace("\\,", ",")


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def _parse(argument: str) -> Override | None:
    try:
        return _parser().parse_overrides([argument])[0]
    except HydraException:
        return None
