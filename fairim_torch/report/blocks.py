"""The pieces of a summary, as plain text that the terminal and the page each escape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Note:
    """A paragraph. An "item" belongs to the paragraph before it; a "gap" is a blank line."""

    text: str
    kind: Literal["plain", "title", "item", "detail", "warning", "path", "gap"] = "plain"


@dataclass(frozen=True)
class AnswerBlock:
    """What leads a summary: a few lines, each under a label such as "Ask" or "Next"."""

    lines: Mapping[str, str]


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. `words` lists the columns that are not numbers.

    On a phone, the cells of the column `own_line` go on a line to themselves.
    `headings` stand above the rows whose numbers they have.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: Sequence[str] | None = None
    words: Sequence[int] = (0,)
    own_line: int | None = None
    headings: Mapping[int, str] = field(default_factory=dict)


Block = AnswerBlock | Note | Table
GAP = Note("", "gap")
