"""The package's one exception family, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches

# Enough to recognise the problem, few enough to keep a message on a line or two.
NAMES_SHOWN = 12


class FairimError(ValueError):
    """Input or settings that cannot be used. The message names the cause and the fix."""


def listed(names: Iterable[object], limit: int = NAMES_SHOWN) -> str:
    """Join names with commas, and count those past `limit`."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit:,} more"


def counted(count: int, one: str, several: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def did_you_mean(given: object, choices: Iterable[object]) -> str:
    """A sentence, with a leading space, that names the nearest choice; empty if none is near."""
    by_folded = {str(choice).casefold(): choice for choice in choices}
    nearest = get_close_matches(str(given).casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""


def unknown_choice(what: str, given: object, choices: Iterable[object]) -> FairimError:
    """The error for a name that is not among `choices`."""
    names = list(choices)
    return FairimError(
        f'There is no {what} "{given}".{did_you_mean(given, names)} '
        f"Choose from: {listed(names) or 'nothing'}."
    )
