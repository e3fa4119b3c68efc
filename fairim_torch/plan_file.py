"""plan.json: how a survey is read, who each typed name is, and what was chosen.

A plan is data. It holds config keys with plain values, and can name no code.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, get_args

from fairim_torch.errors import FairimError
from fairim_torch.keywords import ConceptName, ModelName
from fairim_torch.settings import Settings

FILE_NAME = "plan.json"
FORMAT, FORMAT_VERSION = "fairim plan", 1

_START = re.compile(rb'(\xef\xbb\xbf)?\s*\{.*?"format"\s*:\s*"fairim plan"', re.DOTALL)
_KEY = re.compile("[a-z][a-z_]*")
_BUILT_IN = {"concept": get_args(ConceptName), "model": get_args(ModelName)}
# These belong to the machine, or could name code.
_NOT_SETTINGS = ("solver", "device")
_NOT_READING = ("name", "edges", "nodes", "matches")
# Text that the command line takes as it stands.
_PLAIN = re.compile(r"(?!(null|true|false|inf|nan)$)[a-z]( ?[\w.*?@-])*|[1-9][0-9]*", re.IGNORECASE)


@dataclass(frozen=True)
class Plan:
    """The fields of plan.json. Each but `files` has a default, so that older plans still open.

    `files` are the names of the survey and of any roster, which lie beside the plan. `reading`
    holds keywords of `read_network`, `matches` the rows of matches.csv, and `settings` the keywords
    of the task. `rounds` says whether each person invited in each earlier round came. `point` is
    the list that was picked from the trade-off, counted from 1.
    """

    files: Sequence[str]
    reading: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    rounds: Sequence[Mapping[str, bool]] = ()
    point: int | None = None
    matches: Sequence[Sequence[str]] | None = None

    def to_json(self) -> bytes:
        """A line a field, and a line a match."""
        content = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}
        lines = {key: json.dumps(value, ensure_ascii=False) for key, value in content.items()}
        if self.matches:
            rows = (json.dumps(row, ensure_ascii=False) for row in self.matches)
            lines["matches"] = "[\n  " + ",\n  ".join(rows) + "\n ]"
        text = ",\n".join(f' "{key}": {value}' for key, value in lines.items())
        return f"{{\n{text}\n}}\n".encode("utf-8", "backslashreplace")

    def arguments(self) -> Iterator[str]:
        """The reading and the settings as the command's `key=value`, without the files."""
        settings = dict(self.settings)
        if self.point is not None:
            # The trade-off is the same whatever the goal.
            settings.pop("concept", None)
            settings = {"task": "frontier", **settings}
        for key, value in {"dataset": self.reading, **settings}.items():
            if key in ("dataset", *_BUILT_IN) and isinstance(value, Mapping):
                yield from [f"{key}={value['name']}"] if "name" in value else []
                yield from (f"{key}.{k}={spelled(v)}" for k, v in value.items() if k != "name")
            elif value is not None:
                yield f"{key}={spelled(value)}"


def is_plan(content: bytes) -> bool:
    """Whether a file says that it is a plan, whatever its name."""
    return bool(_START.match(content))


def read_plan(origin: str, content: bytes) -> Plan:
    """The plan in a file, once it is checked to hold nothing but known keys and plain values."""
    try:
        stored = json.loads(content)
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise FairimError(f"{origin} is not a plan. The page writes one, as {FILE_NAME}.")
        if stored["format_version"] > FORMAT_VERSION:
            raise FairimError(f"{origin} is from a later version of fairim. Upgrade to open it.")
        plan = Plan(
            **{each.name: stored[each.name] for each in fields(Plan) if each.name in stored}
        )
        problem = next(_problems(plan), None)
    except FairimError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise FairimError(f"{origin} is damaged, and cannot be opened ({error}).") from None
    if problem:
        raise FairimError(f"{origin} cannot be used: {problem}.")
    return plan


def _problems(plan: Plan) -> Iterator[str]:
    if not isinstance(plan.files, list) or not 1 <= len(plan.files) <= 2:
        yield '"files" must name the survey, and perhaps a roster'
    for name in plan.files:
        if re.search(r"[/\\\0]", name):
            yield f"its files lie beside it, so {name!r} can have no folder"
    known = {each.name for each in fields(Settings)} - set(_NOT_SETTINGS)
    for key in plan.settings.keys() - known:
        yield f"a plan holds no setting {key!r}"
    for key in plan.reading.keys():  # noqa: SIM118 (a list would pass for a mapping)
        if not _KEY.fullmatch(key) or key in _NOT_READING:
            yield f"a plan holds no key {key!r}"
    for group, names in _BUILT_IN.items():
        choice = plan.settings.get(group, {})
        options = choice if isinstance(choice, Mapping) else {"name": choice}
        if options.get("name", names[0]) not in names:
            yield f"its {group} must be one of {', '.join(names)}"
        yield from (f"a plan holds no key {key!r}" for key in options if not _KEY.fullmatch(key))
    if '"_target_":' in json.dumps([plan.reading, plan.settings]):
        yield "a plan never names code, as _target_ does"
    if not all(isinstance(came, bool) for each in plan.rounds for came in each.values()):
        yield '"rounds" must say true or false of each person'
    if plan.point is not None and not isinstance(plan.point, int):
        yield '"point" must be a whole number'
    for row in plan.matches or ():
        if not isinstance(row, list) or [type(cell) for cell in row] != [str] * 5:
            yield 'each of the "matches" must be the five cells of a row of matches.csv'


def spelled(value: Any) -> str:
    """A value as it is typed on the command line."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{spelled(key)}:{spelled(value[key])}" for key in value) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(spelled, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    if _PLAIN.fullmatch(value):
        return value
    # In Hydra's quotes, a backslash is doubled only before a quote.
    return "'" + re.sub(r"(\\*)('|\Z)", lambda at: 2 * at[1] + (at[2] and "\\'"), value) + "'"
