"""The package's one exception family, and the wording that its messages share."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, Self

# Enough to recognise the problem, few enough to keep a message on a line or two.
NAMES_SHOWN = 12


class Message(str):
    """A message in two parts: what is the matter, and then the settings that would change it."""

    reason: str
    advice: str

    def __new__(cls, reason: str, advice: str = "") -> Self:
        message = super().__new__(cls, f"{reason} {advice}" if advice else reason)
        message.reason, message.advice = reason, advice
        return message


def reason_and_advice(message: str) -> tuple[str, str]:
    """The two parts of a warning. Plain text, as in a stored result, is all reason."""
    return (message.reason, message.advice) if isinstance(message, Message) else (message, "")


class FairimError(ValueError):
    """Input or settings that cannot be used. The message names the cause and the fix.

    Attributes:
        reason: The message without `advice`.
        advice: The end of the message, which names settings; or "".
        file: The file at fault, as it was given; or None.
        column: The column at fault, or None.
        key: The setting that is wrong or that would put it right, as in "dataset.sheet"; or None.
        choices: The values that `key` could take, where they are known.
        table: For a table of ties that gave no network, its columns and first rows, in the form
            of `inspect`'s `network["tables"]`; or None.
    """

    def __init__(
        self,
        *args: object,
        advice: str = "",
        file: str | None = None,
        column: str | None = None,
        key: str | None = None,
        choices: Iterable[object] = (),
    ) -> None:
        super().__init__(*([Message(str(args[0]), advice)] if advice else args))
        whole = self.args[0] if len(args) == 1 else None
        self.reason, self.advice = reason_and_advice(whole if isinstance(whole, str) else str(self))
        self.file, self.column, self.key, self.choices = file, column, key, tuple(choices)
        self.table: Mapping[str, Any] | None = None


class FunctionError(FairimError):
    """A user's own function failed. What it raised, if anything, is the `__cause__`."""


@contextmanager
def concerning(**fields: Any) -> Iterator[None]:
    """Fill these fields of a `FairimError` from within, where it left them empty."""
    try:
        yield
    except FairimError as error:
        vars(error).update({name: fields[name] for name in fields if not getattr(error, name)})
        raise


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
        f"Choose from: {listed(names) or 'nothing'}.",
        choices=names,
    )
