"""Arrow arrays as columns, and Parquet files as tables."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fairim_torch.data.columns import Lazy, from_python, relabel, to_text
from fairim_torch.data.formats.grid import (
    HEAD_ROWS,
    DataTable,
    cell_text,
    column_names,
    first_cells,
)
from fairim_torch.data.formats.source import SourceFile, damaged
from fairim_torch.data.limits import check_table_size, check_unpacked_size
from fairim_torch.data.network import Column, Values
from fairim_torch.data.numbering import Numbering

# Strings up to this long, such as names and UUIDs, are numbered by our own quicker hash table.
LONGEST_HASHED = 48

# Between cells that are joined by zeros, the signs that one is blank or needs `cell_text`.
_UNTRIMMED = ("\0\0", "\0 ", " \0", '\0="', *"\t\r\n\x0b\x0c")


def view(array: Any, dtype: type[np.generic]) -> NDArray[Any]:
    """A fixed-width array without nulls, uncopied. `to_numpy` would import pandas."""
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype)[array.offset : array.offset + len(array)]


def wrap(numbers: NDArray[Any]) -> Any:
    """Numbers as an Arrow array, uncopied. `pa.array` would import pandas."""
    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])


def number_distinct(chunked: Any) -> tuple[NDArray[np.int32], Any]:
    """Each value's place among the distinct values, and those values, by one pass of hashing."""
    encoded = chunked.dictionary_encode(null_encoding="encode")
    if not encoded.num_chunks:
        return np.zeros(0, dtype=np.int32), chunked
    codes = np.concatenate([view(chunk.indices, np.int32) for chunk in encoded.chunks])
    return codes, encoded.chunks[-1].dictionary


def bytes_of(strings: Any) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each string starts, with the end of the last, and their bytes."""
    _, offsets, data = strings.buffers()
    bounds = np.frombuffer(offsets, np.int32)[strings.offset : strings.offset + len(strings) + 1]
    return bounds, np.frombuffer(data if data is not None and data.size else b"\0", dtype=np.uint8)


def _words(strings: Any, width: int) -> NDArray[np.uint64]:
    """Each string padded with zeros to `width` 64-bit words. Text holds no zeros of its own."""
    bounds, raw = bytes_of(strings)
    padded = np.concatenate([raw, np.zeros(8 * width, dtype=np.uint8)])
    at_every_byte = np.ndarray(len(raw) + 1, f"V{8 * width}", padded, strides=(1,))
    words = at_every_byte[bounds[:-1]].view(np.uint64).reshape(-1, width)
    masks = (np.tri(8 * width + 1, 8 * width, -1, dtype=np.uint8) * 255).view(np.uint64)
    words &= masks.take(np.diff(bounds), axis=0)
    return words


def text_column(chunked: Any) -> Column:
    """Strings without nulls as a column of trimmed cells."""
    parts = [chunk for chunk in chunked.chunks if len(chunk)]
    longest = max((int(np.diff(bytes_of(part)[0]).max()) for part in parts), default=0)
    if 0 < longest <= LONGEST_HASHED:
        width = -(-longest // 8)
        numbering = Numbering(width)
        codes = np.concatenate([numbering.codes(_words(part, width)) for part in parts])
        labels = list(map(bytes.decode, numbering.keys.view(f"S{8 * width}").ravel().tolist()))
    else:
        codes, distinct = number_distinct(chunked)
        labels = distinct.to_pylist()
    together = "\0".join(["", *labels, ""])
    if together.isascii() and not any(mark in together for mark in _UNTRIMMED):
        return Column(codes, labels)
    return relabel(Column(codes, ()), map(cell_text, labels))


def _values(origin: str, chunked: Any) -> Values:
    with damaged(origin, "Parquet"):
        if pa.types.is_dictionary(chunked.type):
            chunked = chunked.cast(chunked.type.value_type)
        kind = chunked.type
        if not chunked.null_count and kind != pa.uint64():
            if pa.types.is_integer(kind):
                return view(chunked.cast(pa.int64()).combine_chunks(), np.int64)
            if pa.types.is_floating(kind):
                return view(chunked.cast(pa.float64()).combine_chunks(), np.float64)
        if pa.types.is_nested(kind) or pa.types.is_null(kind):
            return from_python(chunked.to_pylist())
        codes, distinct = number_distinct(chunked)
        return relabel(Column(codes, ()), map(to_text, distinct.to_pylist()))


def parquet_table(source: SourceFile) -> DataTable:
    from pyarrow.parquet import ParquetFile

    with damaged(source.origin, "Parquet"):
        file = ParquetFile(pa.BufferReader(source.content))
        about = file.metadata
        groups = [about.row_group(at) for at in range(about.num_row_groups)]
        rows = max(about.num_rows, sum(group.num_rows for group in groups))
        check_table_size(source.origin, rows, about.num_columns)
        # Parquet stores a repeated value once, so the file's size says little of the table's.
        unpacked = max(sum(group.total_byte_size for group in groups), 4 * rows * about.num_columns)
        check_unpacked_size(source.origin, unpacked, len(source.content))
        table = file.read()
        header = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    names = column_names(header, len(header))
    columns = _columns(source.origin, names, table)
    sample = first_cells(_columns(source.origin, names, table.slice(0, HEAD_ROWS)))
    return DataTable(
        source.origin, "Parquet", columns, range(1, table.num_rows + 1), columns, sample
    )


def _columns(origin: str, names: list[str], table: Any) -> Lazy[Values]:
    return Lazy({name: partial(_values, origin, table.column(at)) for at, name in enumerate(names)})
