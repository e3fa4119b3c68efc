"""Step 5: the command that repeats a run, and the report that quotes it."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fairim_torch.app.answer import AnswerView, Option
from fairim_torch.report import inert, report_page
from fairim_torch.shells import shell_line

# Text that the command line takes as it stands.
_PLAIN = re.compile(r"(?!(null|true|false|inf|nan)$)[a-z]( ?[\w.*?@-])*|[1-9][0-9]*", re.IGNORECASE)


def command_words(answer: AnswerView, option: Option) -> list[str]:
    """The arguments of `fairim`, for the folder that holds the files."""
    files = answer.dataset.files
    asked = answer.keywords if option.point is None else {"task": "frontier", **answer.traded}
    if answer.enlarged:
        asked = {"task": "budget", **asked}
    # The name of a file that exists is taken as it stands.
    paths = zip(("edges", "nodes"), files.uploads, strict=False)
    words = ["dataset=file", *(f"dataset.{key}={upload.name}" for key, upload in paths)]
    for key, value in {"dataset": files.keys, **asked}.items():
        if key in ("dataset", "concept", "model"):
            words += [f"{key}={value['name']}"] if "name" in value else []
            words += [f"{key}.{name}={_value(value[name])}" for name in value if name != "name"]
        elif value is not None:
            words.append(f"{key}={_value(value)}")
    return words


def command(answer: AnswerView, option: Option) -> str:
    """Control characters are spelled out: a terminal would obey them on pasting."""
    return shell_line(["fairim", *map(inert, command_words(answer, option))])


def report(answer: AnswerView, option: Option) -> bytes:
    own = answer.enlarged or answer.result
    outcome = answer.frontier if answer.frontier and option.point else own
    config = {**outcome.config, "command": command(answer, option)}
    return report_page(replace(outcome, config=config)).encode()


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{_value(key)}:{_value(value[key])}" for key in value) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_value, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    if _PLAIN.fullmatch(value):
        return value
    # In Hydra's quotes, a backslash is doubled only before a quote.
    return "'" + re.sub(r"(\\*)('|\Z)", lambda at: 2 * at[1] + (at[2] and "\\'"), value) + "'"
