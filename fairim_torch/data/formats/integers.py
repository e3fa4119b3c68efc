"""The commonest large file, whole numbers and nothing else, read eight digits at a time."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.formats.dialect import SPACE, Dialect
from fairim_torch.data.formats.grid import Body
from fairim_torch.data.formats.splitting import line_spans
from fairim_torch.data.threads import in_threads

# Smaller blocks keep the threads waiting for Python's lock; larger ones outgrow the cache.
BLOCK_BYTES = 2**19
# Any number of this many digits fits 64 bits, and of NARROW_DIGITS 32.
MOST_DIGITS = 18
NARROW_DIGITS = 9

# Room to read three words that end at a block's first separator.
_MARGIN = 24
# The digit values of the last n bytes of a little-endian word.
_LAST_DIGITS = np.array(
    [0x0F0F0F0F0F0F0F0F >> (64 - 8 * n) << (64 - 8 * n) for n in range(9)], dtype=np.uint64
)
# Each step joins neighbouring digits, then pairs, then fours: (multiplier, shift, mask).
_STEPS = (
    (10 * 2**8 + 1, 8, 0x00FF00FF00FF00FF),
    (100 * 2**16 + 1, 16, 0x0000FFFF0000FFFF),
    (10_000 * 2**32 + 1, 32, 0xFFFFFFFF),
)


def read_integers(dialect: Dialect, text: bytes, start: int, line: int) -> Body | None:
    """The table from byte `start`, or None unless every row is plain numbers, singly separated."""
    stop = len(text)
    while stop > start and text[stop - 1] == ord("\n"):
        stop -= 1
    marks = text[start : text.find(b"\n", start) + 1].translate(None, b"0123456789")
    allowed = {b" ", b"\t"} if dialect.separator == SPACE else {dialect.separator.encode()}
    if (
        marks[:1] not in allowed
        or marks[:-1].strip(marks[:1])
        or (dialect.comment or "")[:1].isdigit()
    ):
        return None
    spans = line_spans(text, start, stop, BLOCK_BYTES)
    blocks: list[NDArray[np.signedinteger]] = []
    # The first block goes alone, since it turns most other files away.
    for batch in (spans[:1], spans[1:]):
        for block in in_threads(partial(_parse, text, marks), batch):
            if block is None:
                return None
            blocks.append(block)
    columns = in_threads(np.concatenate, list(zip(*blocks, strict=True)))
    made = [partial(np.asarray, column) for column in columns]
    return Body(made, made, range(line, line + len(columns[0])))


def _parse(text: bytes, marks: bytes, span: slice) -> NDArray[np.signedinteger] | None:
    """A block's numbers, shape (columns, rows). `marks` is what ends each cell of a row."""
    ending = b"" if text[span.stop - 1] == ord("\n") else b"\n"
    block = b"".join([b"0" * _MARGIN, memoryview(text)[span], ending])
    raw = np.frombuffer(block, dtype=np.uint8)
    ends = np.flatnonzero(raw - np.uint8(ord("0")) > 9)
    if raw.take(ends).tobytes() != marks * (len(ends) // len(marks)):
        return None
    sizes = np.diff(ends, prepend=_MARGIN - 1) - 1
    longest = int(sizes.max())
    padded = (raw.take(ends - sizes) == ord("0")) & (sizes > 1)
    if sizes.min() == 0 or longest > MOST_DIGITS or padded.any():
        return None
    word_at = np.ndarray(len(raw) - 7, "<u8", raw, strides=(1,))
    numbers = np.zeros(len(ends), dtype=np.uint64)
    for skipped in range(0, longest, 8):
        word = word_at[ends - (skipped + 8)]
        word &= _LAST_DIGITS.take(sizes - skipped, mode="clip")
        for multiplier, shift, mask in _STEPS:
            word *= np.uint64(multiplier)
            word >>= np.uint64(shift)
            word &= np.uint64(mask)
        numbers += word * np.uint64(10**skipped)
    kind = np.int32 if longest <= NARROW_DIGITS else np.int64
    return numbers.reshape(-1, len(marks)).T.astype(kind, order="C")
