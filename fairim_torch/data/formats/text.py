"""CSV, TSV and whitespace-separated text as a `CellGrid`."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile

from fairim_torch.data.assemble import Direction
from fairim_torch.data.columns import is_number
from fairim_torch.data.formats.decoding import decode
from fairim_torch.data.formats.dialect import (
    MARKED,
    SPACE,
    SURE_COMMENT,
    Dialect,
    guess_quote,
    guess_separator,
    rival_separator,
)
from fairim_torch.data.formats.grid import (
    Body,
    CellGrid,
    Row,
    cell_text,
    collect,
    take_head,
    without_blank_end,
)
from fairim_torch.data.formats.integers import read_integers
from fairim_torch.data.formats.source import SourceFile
from fairim_torch.data.formats.splitting import split_rows
from fairim_torch.data.keys import SEPARATORS, TableKeys
from fairim_torch.data.limits import MAX_CELLS, MAX_COLUMNS, MAX_LINE_BYTES, check_table_size
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError, Message

# Lines that the dialect is guessed from.
SAMPLE_LINES = 300
# Below this size, parsing in Python is quicker than importing pyarrow.
BULK_FROM_BYTES = 200_000

# KONECT's files open with one of these, or with "bip" for two-mode data.
_KONECT: dict[str, Direction] = {"sym": "undirected", "asym": "directed"}
_DIMACS = re.compile(rb"(?:c(?: [^\n]*+)?\n++)*+p [a-z]++ \d++ \d++ *+\n(?=[ea] \d)")
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\n', re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Text:
    """UTF-8 text with plain newlines, and how to split it."""

    origin: str
    content: bytes
    dialect: Dialect

    def offset(self, line: int) -> int:
        stream = io.BytesIO(self.content)
        for _ in islice(stream, min(line - 1, len(self.content))):
            pass
        return stream.tell()

    def lines(self, first: int) -> Iterator[Row]:
        """Each line from `first` on, whole, as a row's only cell."""
        stream = io.BytesIO(self.content)
        stream.seek(self.offset(first))
        for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE_BYTES), b""), first):
            if len(line) == MAX_LINE_BYTES:
                raise FairimError(
                    f"Line {number} of {self.origin} is longer than the limit of "
                    f"{MAX_LINE_BYTES:,} bytes. A table has one row a line."
                )
            if len(line) > MAX_COLUMNS:
                mark = self.dialect.separator
                cells = line.split(None if mark == SPACE else mark.encode(), MAX_COLUMNS)
                check_table_size(self.origin, 1, len(cells))
            yield Row(number, [line.decode()])

    def rows(self, first: int) -> Iterator[Row]:
        return split_rows(self.origin, self.dialect, self.lines(first))

    def body(self, first: int) -> Body:
        start = self.offset(first)
        widest = max((len(row.cells) for row in take_head(self.rows(first))), default=0)
        if widest * len(self.content) > MAX_CELLS:
            check_table_size(self.origin, self.content.count(b"\n", start), widest)
        if body := read_integers(self.dialect, self.content, start, first):
            return body
        if len(self.content) >= BULK_FROM_BYTES:
            from fairim_torch.data.formats.bulk import read_bulk

            if body := read_bulk(self.origin, self.dialect, self.content, start, first):
                return body
        return collect(self.origin, self.rows(first))


def text_grid(source: SourceFile, keys: TableKeys) -> CellGrid:
    """Decode the text and guess its dialect. Only the first rows are split here."""
    content, encoding, warnings = decode(source, keys)
    first = 1 + (keys.skip_rows or 0)
    separator = keys.separator
    if stated := _SEPARATOR_LINE.match(content):
        separator, first = separator or stated.group(1).decode().replace('"', ","), max(first, 2)
    if keys.skip_rows is None and (problem := _DIMACS.match(content)):
        first = 1 + problem.group().count(b"\n")
    text = Text(source.origin, content, Dialect("\0", comment=keys.comment, marked_ids=True))
    text = replace(text, dialect=_guess_dialect(text, first, separator))
    above = _comments_above(text, first)
    first = above[-1].line + 1 if above else first
    head = take_head(text.rows(first))
    marked = (row for row in head if MARKED.match(row.cells[0]))
    if keys.comment is None and (row := next(marked, None)):
        warnings += (
            Message(
                f"Line {row.line} of {source.origin} starts with {quoted(row.cells[0])} and was "
                "read as data.",
                f"If such lines are comments, set {keys.prefix}comment=hash.",
            ),
        )
    mark = text.dialect.separator
    sample = [row.cells[0] for row in islice(text.lines(first), SAMPLE_LINES)]
    if not separator and (rival := rival_separator(list(filter(str.strip, sample)), mark)):
        warnings += (
            Message(
                f"Every line of {source.origin} holds both {quoted(mark)} and {quoted(rival)}, "
                f"and was split at {quoted(mark)}.",
                f"If that is wrong, set {keys.prefix}separator.",
            ),
        )
    name = next((name for name in SEPARATORS if SEPARATORS[name] == mark), mark)
    comments = [Row(number, _comment_cells(line, mark)) for number, (line,) in above]
    stated_kind = "".join(comments[0].cells[:1]) if comments else ""
    return CellGrid(
        source.origin,
        {",": "CSV", "\t": "TSV"}.get(mark, f"{name}-separated text"),
        head,
        text.rows,
        text.body,
        comments=comments,
        direction=_KONECT.get(stated_kind, "unstated"),
        facts={"separator": name, "encoding": encoding}
        | ({"two_mode": True} if stated_kind == "bip" else {}),
        warnings=warnings,
    )


def _guess_dialect(text: Text, first: int, separator: str | None) -> Dialect:
    comment = text.dialect.comment
    filled = (line.rstrip("\n") for _, (line,) in text.lines(first) if line.strip())
    is_comment = SURE_COMMENT.match if comment is None else text.dialect.is_comment
    sample = list(islice((line for line in filled if not is_comment(line)), SAMPLE_LINES))
    plain = [line for line in sample if comment is not None or not MARKED.match(line)]
    separator = separator or guess_separator(plain or sample)
    starts = [line.replace(separator, " ").replace('"', " ").split()[:1] for line in plain]
    numbered = 2 * sum(is_number(word) for start in starts for word in start) > len(plain)
    quote = "'" if guess_quote(plain) == "'" and separator != "'" else '"'
    return Dialect(separator, quote, comment, marked_ids=not numbered)


def _comments_above(text: Text, first: int) -> list[Row]:
    """The comments before the first row. There, "#tag" is an id only if later rows have some."""
    dialect = text.dialect
    if dialect.comment is None and dialect.marked_ids:
        lines = (line for _, (line,) in text.lines(first) if not dialect.is_comment(line))
        sample = list(islice(filter(str.strip, lines), SAMPLE_LINES))
        inside = re.compile(rf"(?:{re.escape(dialect.separator)}|\t)[#%]\w")
        tagged = any(map(inside.search, sample)) or 2 * _count_marked(sample) > len(sample)
        dialect = replace(dialect, marked_ids=tagged)
    above = takewhile(
        lambda row: not row.cells[0].strip() or dialect.is_comment(row.cells[0]), text.lines(first)
    )
    return [row for row in above if row.cells[0].strip()][-SAMPLE_LINES:]


def _count_marked(lines: Sequence[str]) -> int:
    return sum(bool(MARKED.match(line)) for line in lines)


def _comment_cells(line: str, separator: str) -> list[str]:
    words = line.lstrip("#%/ ").rstrip("\n")
    cells = words.split(separator) if separator != SPACE and separator in words else words.split()
    return without_blank_end([cell_text(cell).strip('"') for cell in cells])
