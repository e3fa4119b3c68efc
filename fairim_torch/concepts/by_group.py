"""Reading an option that gives a number for each of some groups."""

from collections.abc import Mapping, Sequence
from typing import Any

from fairim_torch.errors import FairimError, listed, unknown_choice


def by_group(key: str, given: Any, names: Sequence[str]) -> dict[int, Any]:
    """Group index -> value. A group goes by `attribute=value`, or by its value if unique."""
    if not isinstance(given, Mapping):
        raise FairimError(f"{key} maps group names to numbers. The groups: {listed(names)}.")
    found: dict[int, Any] = {}
    for name, value in given.items():
        wanted = _plain(name)
        matches = [i for i, own in enumerate(names) if name in (own, own.partition("=")[2])]
        matches = (
            matches
            or [i for i, own in enumerate(names) if _plain(own) == wanted]
            or [i for i, own in enumerate(names) if _plain(own).partition("=")[2] == wanted]
        )
        if not matches:
            raise FairimError(f"{key}: {unknown_choice('group', name, names)}")
        if len(matches) > 1:
            raise FairimError(
                f'{key}: "{name}" may mean {listed(names[i] for i in matches)}. Give it in full.'
            )
        if matches[0] in found:
            raise FairimError(f"{key} names {names[matches[0]]} twice.")
        found[matches[0]] = value
    return found


def _plain(name: object) -> str:
    """Reports print quartz_hill as "Quartz hill"."""
    return str(name).strip().casefold().replace("_", " ")
