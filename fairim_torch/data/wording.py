"""How messages show what came from a user's file."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from fairim_torch.errors import FairimError, counted, did_you_mean, listed

# Longer than any name, shorter than a line of a terminal.
LONGEST_SHOWN = 60
EXAMPLES = 5
GIVE_NODES = (
    "Give a table of people with dataset.nodes=people.csv or, in Python, "
    'read_network(edges, nodes="people.csv").'
)

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: object) -> str:
    """`text` with control characters spelled out, so that no terminal acts on them."""
    return _CONTROL.sub(lambda found: ascii(found.group())[1:-1], str(text))


def quoted(text: object) -> str:
    """A user's text in quotes, cut short and safe for a terminal."""
    whole = str(text)
    cut = whole if len(whole) <= LONGEST_SHOWN else whole[:LONGEST_SHOWN] + "..."
    return f'"{visible(cut)}"'


def examples(texts: Iterable[object], limit: int = EXAMPLES) -> str:
    """The first few distinct texts, quoted, and a count of the rest."""
    return listed(map(quoted, dict.fromkeys(map(str, texts))), limit)


def people(count: int) -> str:
    return counted(count, "person", "people")


def first_name(name: object, columns: Collection[str], facts: Mapping[str, Any]) -> object:
    """The column's own name, if `name` is what a second row of headings calls it."""
    pairs = {**facts.get("also_called", {}), **facts.get("node_table_also_called", {})}.items()
    known, wanted = set(map(str.casefold, columns)), str(name).casefold()
    others = (b for pair in pairs for a, b in (pair, pair[::-1]) if a.casefold() == wanted)
    return name if wanted in known else next((each for each in others if each in columns), name)


def find_column(
    origin: str, name: object, columns: Iterable[str], kind: str = "column", key: str | None = None
) -> str:
    """The column called `name`, in any case, or an error that lists the columns."""
    names = list(columns)
    if str(name) in names:
        return str(name)
    alike = [each for each in names if each.casefold() == str(name).strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    shown = [visible(each) for each in names]
    choices = f"Its {kind}s: {listed(shown)}." if names else f"It has no {kind}s."
    raise FairimError(
        f"{origin} has no {kind} {quoted(name)}.{did_you_mean(name, shown)} {choices}",
        column=str(name) if kind.endswith("column") else None,
        key=key,
        choices=names,
    )
