"""The summary on a terminal. Text reaches rich only as `Text`, so markup is never read."""

import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from fairim_torch.records import OutcomeRecord
from fairim_torch.report.blocks import GAP, AnswerBlock, Block, Note, Table
from fairim_torch.report.formats import inert
from fairim_torch.report.summary import summary

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

# The width of `render`, and of the command's output when it is piped.
PLAIN_WIDTH = 80
# Sentences are hard to follow on longer lines; tables may use the whole terminal.
_LONGEST_LINE = 100
# A column of words is folded no narrower than this before the numbers have to give way.
_NARROWEST_WORDS = 12
_NOTE_STYLES = {"title": "bold", "path": "bold", "detail": "dim", "warning": "yellow"}
_STANDING_STYLES = {"yes": "cyan", "close": "yellow", "no": "bold red", "short": "bold red"}


def render(outcome: OutcomeRecord, verbose: bool = False) -> str:
    """The text that the command prints, without colour."""
    from rich.console import Console

    console = Console(
        file=io.StringIO(),
        width=PLAIN_WIDTH,
        color_system=None,
        force_jupyter=False,
        legacy_windows=False,
    )
    return _laid_out(console, summary(outcome, verbose)).rstrip("\n")


def print_outcome(
    outcome: OutcomeRecord,
    folder: str | os.PathLike[str] | None = None,
    files: Sequence[str] = (),
    verbose: bool = False,
) -> None:
    """Print the summary with its warnings and, given the run's folder, where the files are."""
    from rich.console import Console

    blocks = summary(outcome, verbose)
    if folder is not None:
        blocks += [GAP, Note(f"Files in {os.fspath(folder)}", "path")]
        blocks.append(Note(_files_line(files), "item"))
    console = Console(force_jupyter=False, width=None if sys.stdout.isatty() else PLAIN_WIDTH)
    encoding = console.encoding
    text = _laid_out(console, blocks)
    if not "±".encode(encoding, "ignore"):
        text = text.replace(" ±", "+-")
    sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


def _files_line(files: Sequence[str]) -> str:
    """The files, with each numbered series cut to its first and last."""
    series: dict[str, list[str]] = {}
    for name in files:
        series.setdefault(re.sub(r"\d+", "", name), []).append(name)
    return ", ".join(
        ", ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"
        for names in series.values()
    )


def _laid_out(console: "Console", blocks: Sequence[Block]) -> str:
    from rich.text import Text

    width = min(console.width, _LONGEST_LINE)
    with console.capture() as captured:
        for block in blocks:
            if isinstance(block, Table):
                console.print(_table(block, console.width))
            elif isinstance(block, AnswerBlock):
                for line in _answer(block, width):
                    console.print(line, soft_wrap=True)
            else:
                words = _note(block, width)
                console.print(Text(words, _NOTE_STYLES.get(block.kind, "")), soft_wrap=True)
    return re.sub(r" +\n", "\n", captured.get())


def _answer(answer: AnswerBlock, width: int) -> Iterator["RenderableType"]:
    from rich.text import Text

    column = max(map(len, answer.lines), default=0) + 2
    for label, words in answer.lines.items():
        lines = _wrapped(inert(words), width, " " * column, " " * column)
        yield Text.assemble((f"{label}:".ljust(column), "bold"), lines[column:])


def _note(note: Note, width: int) -> str:
    text = inert(f"Warning: {note.text}" if note.kind == "warning" else note.text)
    indent = "  " if note.kind == "item" else ""
    return text if note.kind == "path" else _wrapped(text, width, indent, 2 * indent)


def _wrapped(text: str, width: int, first_indent: str, indent: str) -> str:
    """Paths and other long words stay whole, so that they can be copied."""
    from rich.cells import cell_len

    # A margin stays with its number.
    first, *words = re.split(" (?!±)", text)
    lines = [first_indent + first]
    for word in words:
        if cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(indent + word)
    return "\n".join(lines)


def _table(table: Table, room: int) -> "RenderableType":
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table as RichTable
    from rich.text import Text

    body, styles = [], []
    for number, (first, *rest) in enumerate(table.rows):
        if number in table.headings:
            body.append([inert(table.headings[number]), *[""] * len(rest)])
            styles.append("bold")
        body.append([inert(cell) for cell in (f"  {first}" if table.headings else first, *rest)])
        styles.append("")
    header = [inert(cell) for cell in table.header]
    footer = [inert(cell) for cell in table.footer] if table.footer else [""] * len(header)
    widths = [max(map(cell_len, column)) for column in zip(header, footer, *body, strict=True)]
    roomy = sum(widths) + 2 * (len(widths) - 1) <= room or len(widths) < 3
    unbroken = [
        max(map(cell_len, [*title.split(), *cells]))
        for title, *cells in zip(header, footer, *body, strict=True)
    ]
    room -= (2 if roomy else 1) * (len(widths) - 1)
    widths = _narrowed(widths, unbroken, table.words, room)

    shown = RichTable(
        box=box.SIMPLE if table.footer else box.SIMPLE_HEAD,
        show_edge=False,
        show_footer=bool(table.footer),
        pad_edge=False,
        padding=(0, 1 if roomy else 0, 0, 0),
    )
    for place, width in enumerate(widths):
        shown.add_column(
            Text(header[place]),
            Text(footer[place]),
            justify="left" if place in table.words else "right",
            width=width,
            overflow="fold",
        )
    for row, style in zip(body, styles, strict=True):
        cells = [Text(cell) for cell in row]
        if header[-1] == "Met":
            cells[-1].stylize(_STANDING_STYLES.get(row[-1].rpartition(" ")[2], ""))
        shown.add_row(*cells, style=style)
    return shown


def _narrowed(
    widths: Sequence[int], unbroken: Sequence[int], words: Sequence[int], room: int
) -> list[int]:
    """Widths that fit: headers wrap first, then columns of words fold, and numbers last."""
    widths = [min(width, max(room, 1)) for width in widths]
    while sum(widths) > room and max(widths) > 1:
        foldable = [place for place, least in enumerate(unbroken) if widths[place] > least]
        foldable = foldable or [place for place in words if widths[place] > _NARROWEST_WORDS]
        widths[max(foldable or range(len(widths)), key=widths.__getitem__)] -= 1
    return widths
