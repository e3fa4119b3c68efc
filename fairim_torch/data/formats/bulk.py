"""Large text tables, parsed block by block with pyarrow.

The result is the same as that of `split_rows`, which takes any block that is irregular.
"""

import io
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from fairim_torch.data.formats.arrow import bytes_of, text_column, view, wrap
from fairim_torch.data.formats.dialect import SPACE, Dialect
from fairim_torch.data.formats.grid import Body, Lines, Row, cell_text, collect, line_numbers
from fairim_torch.data.formats.splitting import line_spans, split_rows
from fairim_torch.data.limits import MAX_COLUMNS, check_table_size
from fairim_torch.data.network import Values
from fairim_torch.data.threads import thread_count

# A block stays in the processor's cache, and an irregular one costs Python little.
BLOCK_BYTES = 2**20
# Whole numbers of up to this many digits are spelled back exactly from 64 bits.
MOST_DIGITS = 19

# A line that starts with one of these may be a comment or a blank row, and gets a closer look.
_SUSPECT_START = np.ones(256, dtype=np.bool_)
_SUSPECT_START[list(b"0123456789\"'@(<")] = False
_SUSPECT_START[ord("A") : ord("Z") + 1] = _SUSPECT_START[ord("a") : ord("z") + 1] = False
# Of the first bytes of UTF-8 characters, only these four can open a space or an invisible mark.
_SUSPECT_START[0xC3:] = False
_SUSPECT_START[[0xE2, 0xE3, 0xEF]] = True

# A block's columns, and the line of each row counted from the block's first.
Block = tuple[list[Any], Lines]


def read_bulk(origin: str, dialect: Dialect, text: bytes, start: int, first: int) -> Body | None:
    """The table from byte `start`, on line `first`; None if quotes keep it from being cut up."""
    quote = dialect.quote.encode()
    spans = line_spans(text, start, len(text), BLOCK_BYTES)
    quoting = dialect.separator != SPACE and quote in text
    if quoting and any(text.count(quote, span.start, span.stop) % 2 for span in spans):
        return None
    blocks: list[Block] = []
    line, rows, width = first, 0, 0
    pool = ThreadPoolExecutor(thread_count())
    try:
        parsed = pool.map(partial(_parse_regular, dialect, text), spans)
        for span, (block, count) in zip(spans, parsed, strict=True):
            cells, places = block or _irregular(origin, dialect, text[span], line)
            if len(places):
                blocks.append((cells, _shifted(places, line)))
            line, rows, width = line + count, rows + len(places), max(width, len(cells))
            check_table_size(origin, rows, width)
    finally:
        pool.shutdown(cancel_futures=True)
        pa.default_memory_pool().release_unused()
    parts = [
        [cells[at] if at < len(cells) else len(lines) for cells, lines in blocks]
        for at in range(width)
    ]
    lines: Lines = range(first, first + rows)
    if blocks and blocks[-1][1][-1] != first + rows - 1:
        lines = np.concatenate([line_numbers(each) for _, each in blocks])
    return Body(
        [partial(_column, each) for each in parts],
        [partial(_measure, each) for each in parts],
        lines,
    )


def _shifted(lines: Lines, by: int) -> Lines:
    if isinstance(lines, range):
        return range(lines.start + by, lines.stop + by)
    return np.asarray(lines) + by


def _parse_regular(dialect: Dialect, text: bytes, span: slice) -> tuple[Block | None, int]:
    """A block, unless it is irregular, and its number of lines."""
    content = text[span] if text[span.stop - 1] == ord("\n") else text[span] + b"\n"
    ends = np.flatnonzero(np.frombuffer(content, dtype=np.uint8) == ord("\n"))
    return _regular(dialect, content, ends), len(ends)


def _regular(dialect: Dialect, content: bytes, ends: NDArray[np.int64]) -> Block | None:
    """Parse a block whose rows each take one line and have one length."""
    lines: Lines = range(len(ends))
    if idle := _idle_lines(dialect, content, ends):
        kept = np.ones(len(ends), dtype=np.bool_)
        kept[idle] = False
        raw = np.frombuffer(content, dtype=np.uint8)
        content = raw[np.repeat(kept, np.diff(ends, prepend=-1))].tobytes()
        lines = line_numbers(lines)[kept]
    try:
        if dialect.separator == SPACE:
            cells = _split_spaced(content)
        else:
            cells = _split(content, dialect.separator, dialect.quote)
    except pa.ArrowInvalid:
        return None
    if not cells or len(cells[0]) != len(lines) or _may_hold_blank_rows(cells):
        return None
    return list(map(_whole_numbers, cells)), lines


def _idle_lines(dialect: Dialect, content: bytes, ends: NDArray[np.int64]) -> list[int]:
    """The comments and empty lines."""
    starts = np.concatenate([[0], ends[:-1] + 1])
    raw = np.frombuffer(content, dtype=np.uint8)
    suspect = _SUSPECT_START.copy()
    suspect[list((dialect.comment or "").encode()[:1])] = True
    firsts = starts.copy()
    # Step over the spaces that right-align a column.
    indented = np.flatnonzero(raw[firsts] == ord(" "))
    while len(indented):
        firsts[indented] += 1
        indented = indented[raw[firsts[indented]] == ord(" ")]
    found = []
    for at in np.flatnonzero(suspect[raw[firsts]]).tolist():
        line = content[starts[at] : ends[at] + 1].decode()
        if dialect.is_comment(line) or not line.strip(f"{dialect.separator} \t\n"):
            found.append(at)
    return found


def _split(content: bytes, separator: str, quote: str | None) -> list[Any]:
    if quote and quote.encode() in content and b" " + quote.encode() in content:
        opening = (f"{before} {quote}".encode() for before in (separator, " ", "\n"))
        if content.startswith(b" ") or any(mark in content for mark in opening):
            return []
    width = content.count(separator.encode(), 0, content.find(b"\n")) + 1
    if not 1 < width <= MAX_COLUMNS:
        return []
    table = pyarrow.csv.read_csv(
        pa.py_buffer(content),
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=len(content) + 1, autogenerate_column_names=True
        ),
        pyarrow.csv.ParseOptions(
            delimiter=separator, quote_char=quote or False, newlines_in_values=True
        ),
        pyarrow.csv.ConvertOptions(
            check_utf8=False, column_types={f"f{at}": pa.string() for at in range(width)}
        ),
    )
    return [each.chunk(0) if each.num_chunks == 1 else each.combine_chunks() for each in table]


def _split_spaced(content: bytes) -> list[Any]:
    """Split on runs of spaces and tabs, keeping a closing [...] or {...} whole."""
    if not content or any(mark in content for mark in (b'"', b"#", b"\x0b", b"\x0c", b"\x1f")):
        return []
    raw = np.frombuffer(content, dtype=np.uint8)
    ends = np.flatnonzero(raw == ord("\n"))
    gap = (raw == ord(" ")) | (raw == ord("\t"))
    if b"[" in content or b"{" in content:
        opens = np.flatnonzero((raw == ord("[")) | (raw == ord("{")))
        # In ASCII each closing bracket comes two places after its opening one.
        if len(opens) != len(ends) or not (raw[ends - 1] == raw[opens] + 2).all():
            return []
        if content.count(b"]") + content.count(b"}") != len(ends) or not gap[opens - 1].all():
            return []
        outside = np.ones(len(raw), dtype=np.int8)
        outside[1:] = 0
        outside[opens], outside[ends] = -1, 1
        gap &= np.cumsum(outside, dtype=np.int8).view(np.bool_)
    marked = np.where(gap, np.uint8(0x1F), raw)
    spare = gap.copy()
    spare[1:] &= gap[:-1] | (raw[:-1] == ord("\n"))
    return _split((marked[~spare] if spare.any() else marked).tobytes(), "\x1f", None)


def _may_hold_blank_rows(cells: Sequence[Any]) -> bool:
    """Whether some row has no cell that starts with a sure sign of content."""
    doubtful = np.ones(len(cells[0]), dtype=np.bool_)
    for column in cells:
        sizes, firsts = _sizes_and_first_bytes(column)
        doubtful &= (sizes == 0) | (firsts <= ord(" ")) | (firsts == ord("=")) | (firsts > 127)
        if not doubtful.any():
            return False
    rows = wrap(np.flatnonzero(doubtful))
    return "" in map(cell_text, pc.unique(cells[0].take(rows)).to_pylist())


def _irregular(origin: str, dialect: Dialect, content: bytes, line: int) -> Block:
    lines = (Row(at, [each.decode()]) for at, each in enumerate(io.BytesIO(content), line))
    body = collect(origin, split_rows(origin, dialect, lines))
    return [_whole_numbers(_strings(make())) for make in body.columns], _shifted(body.lines, -line)


def _strings(column: Any) -> Any:
    labels = [label.encode() for label in (*column.labels, "")]
    offsets = np.cumsum([0, *map(len, labels)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(labels))]
    distinct = pa.Array.from_buffers(pa.string(), len(labels), buffers)
    return distinct.take(wrap(column.codes % len(labels)))


def _sizes_and_first_bytes(strings: Any) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    bounds, raw = bytes_of(strings)
    return np.diff(bounds), raw.take(bounds[:-1], mode="clip")


def _whole_numbers(strings: Any) -> Any:
    """The cells as integers if that loses nothing of their spelling, as it would of "007"."""
    sizes, firsts = _sizes_and_first_bytes(strings)
    if sizes.min() and (firsts == ord(" ")).any():
        strings = pc.ascii_trim(strings, " ")
        sizes, firsts = _sizes_and_first_bytes(strings)
    plain = (firsts - np.uint8(ord("1")) < 9) | ((firsts == ord("0")) & (sizes == 1))
    if sizes.min() == 0 or sizes.max() > MOST_DIGITS or not plain.all():
        return strings
    try:
        # A failing cast is slow, so try a few cells first.
        strings[:16].cast(pa.int64())
        numbers = view(strings.cast(pa.int64()), np.int64)
    except pa.ArrowInvalid:
        return strings
    return numbers.astype(np.int32) if numbers.max() < 2**31 else numbers


def _as_strings(parts: Sequence[Any]) -> Any:
    """One column's blocks as text. A block is Arrow strings, integers, or a count of blanks."""
    chunks = []
    for part in parts:
        if isinstance(part, int):
            buffers = [None, pa.py_buffer(np.zeros(part + 1, np.int32)), pa.py_buffer(b"")]
            part = pa.Array.from_buffers(pa.string(), part, buffers)
        chunks.append(wrap(part).cast(pa.string()) if isinstance(part, np.ndarray) else part)
    return pa.chunked_array(chunks, pa.string())


def _column(parts: Sequence[Any]) -> Values:
    if parts and all(isinstance(part, np.ndarray) for part in parts):
        return np.concatenate(parts)
    return text_column(_as_strings(parts))


def _measure(parts: Sequence[Any]) -> Values:
    if all(isinstance(part, np.ndarray) for part in parts):
        return _column(parts)
    strings = _as_strings(parts)
    try:
        strings[:16].cast(pa.float64())
        numbers = np.empty(len(strings))
        done = 0
        for chunk in strings.chunks:
            numbers[done : done + len(chunk)] = view(chunk.cast(pa.float64()), np.float64)
            done += len(chunk)
    except pa.ArrowInvalid:
        return text_column(strings)
    return numbers if np.isfinite(numbers).all() else text_column(strings)
