"""Lines split into cells in Python: slow, but right for any table."""

import csv
import re
from collections.abc import Iterator

from fairim_torch.data.formats.dialect import SPACE, Dialect, split_on_spaces
from fairim_torch.data.formats.grid import Row, cell_text, without_blank_end
from fairim_torch.errors import FairimError

_NUMBERS = re.compile(r"[0-9]++( ++[0-9.]++)++ *+")


def split_rows(origin: str, dialect: Dialect, lines: Iterator[Row]) -> Iterator[Row]:
    """Split numbered lines into cells, leaving out comments and blank rows."""
    split: Iterator[Row]
    if dialect.separator == SPACE:
        split = (
            Row(number, split_on_spaces(line))
            for number, (line,) in lines
            if not dialect.is_comment(line)
        )
    else:
        split = _split_quoted(origin, dialect, lines)
    for number, raw in split:
        if cells := without_blank_end(list(map(cell_text, raw))):
            yield Row(number, cells)


def _split_quoted(origin: str, dialect: Dialect, lines: Iterator[Row]) -> Iterator[Row]:
    start = 0  # the first line of the row being read; 0 between rows

    def feed() -> Iterator[str]:
        nonlocal start
        for number, (line,) in lines:
            if start or not dialect.is_comment(line):
                start = start or number
                yield line
        if start:
            raise csv.Error

    reader = csv.reader(
        feed(), delimiter=dialect.separator, quotechar=dialect.quote, skipinitialspace=True
    )
    try:
        for cells in reader:
            if dialect.separator == "\t" and len(cells) == 1 and _NUMBERS.fullmatch(cells[0]):
                cells = cells[0].split()  # someone typed a space for the tab
            yield Row(start, cells)
            start = 0
    except csv.Error:
        raise FairimError(
            f"Line {start} of {origin} opens a quotation mark that is never closed, or has a cell "
            f"of more than {csv.field_size_limit():,} characters. Correct that line."
        ) from None


def line_spans(text: bytes, start: int, stop: int, size: int) -> list[slice]:
    """`text[start:stop]` cut into blocks of whole lines, each of about `size` bytes."""
    spans = []
    while start < stop:
        end = text.find(b"\n", start + size, stop) + 1 or stop
        spans.append(slice(start, end))
        start = end
    return spans
