"""Adjacency matrices: in memory, in Matrix Market files and in MATLAB files."""

import io
import re
import struct
import warnings
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import NetworkDraft, Roster
from fairim_torch.data.columns import take
from fairim_torch.data.formats.source import BLOCK_BYTES, SourceFile, damaged
from fairim_torch.data.limits import (
    check_declared_count,
    check_node_count,
    check_table_size,
    check_unpacked_size,
)
from fairim_torch.data.network import Values
from fairim_torch.data.wording import find_column, quoted, visible
from fairim_torch.errors import FairimError, listed

# The columns of Facebook100's local_info, where 0 stands for a missing value.
FACEBOOK100 = ("status", "gender", "major", "second_major", "dorm", "year", "high_school")

_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15
_MAT_NUMBERS = re.compile(r"sparse|double|single|logical|u?int\d+")


def _check_square(origin: str, shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise FairimError(
            f"{origin} has the shape {' x '.join(map(str, shape))}. An adjacency matrix is square, "
            "with a row and a column for each person."
        )
    check_node_count(origin, shape[0])
    return shape[0]


def matrix_draft(origin: str, format: str, matrix: Any, first_id: int) -> NetworkDraft:
    """Entry (i, j) of a dense or sparse matrix, unless it is zero, is an arc from i to j."""
    nodes = _check_square(origin, matrix.shape)
    if matrix.dtype.kind not in "biuf":
        raise FairimError(f"{origin} must hold real numbers, not {matrix.dtype}.")
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        weights = np.asarray(matrix)[rows, columns]
    else:
        entries = matrix.tocoo()
        rows, columns, weights = entries.row, entries.col, entries.data
    return entries_draft(origin, format, np.arange(nodes) + first_id, rows, columns, weights)


def entries_draft(
    origin: str,
    format: str,
    ids: Values,
    rows: NDArray[Any],
    columns: NDArray[Any],
    weights: NDArray[Any],
) -> NetworkDraft:
    """A matrix's entries, whose rows and columns index `ids`."""
    weights = weights.astype(np.float64)
    if (missing := np.isnan(weights) & (rows != columns)).any():
        at = int(missing.argmax())
        raise FairimError(
            f"{origin} has no number in row {rows[at] + 1}, column {columns[at] + 1}, counting "
            "from 1. Write 0 where there is no tie."
        )
    tied = weights != 0
    rows, columns, weights = rows[tied], columns[tied], weights[tied]
    return NetworkDraft(
        origin,
        format,
        take(ids, rows),
        take(ids, columns),
        "as listed",
        edge_columns={"weight": weights},
        lines=rows.astype(np.int64) + 1,
        rosters=(Roster(origin, ids),),
        is_matrix=True,
    )


def read_matrix_market(origin: str, content: bytes) -> NetworkDraft:
    stream = io.BytesIO(content.lstrip())
    banner = stream.readline().decode().lower().split()
    size_line = next((line for line in stream if line.strip() and line.strip()[:1] != b"%"), b"")
    dense = "array" in banner
    if not re.fullmatch(rb"\s*+(\d{1,18}+\s*+){%d}" % (2 if dense else 3), size_line):
        raise FairimError(
            f"{origin} needs a line of rows, columns and entries below its Matrix Market banner, "
            f"not {quoted(size_line.decode().strip())}."
        )
    sizes = tuple(map(int, size_line.split()))
    nodes = _check_square(origin, sizes[:2])
    check_declared_count(origin, nodes, len(content))
    with damaged(origin, "Matrix Market"), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # NumPy's, for a matrix with no entries
        numbers = np.loadtxt(stream, comments="%", ndmin=2)
    skew = "skew-symmetric" in banner
    symmetric = skew or "symmetric" in banner or "hermitian" in banner
    expected = sizes[-1]
    if dense:
        expected = nodes * (nodes + (-1 if skew else 1)) // 2 if symmetric else nodes**2
    if len(numbers) != expected:
        raise FairimError(
            f"{origin} declares {expected:,} entries and holds {len(numbers):,}. "
            "It may have been cut short; if not, correct its size line."
        )
    if dense:
        order = np.triu_indices(nodes, skew) if symmetric else np.divmod(np.arange(expected), nodes)
        (columns, rows), weights = order, numbers[:, 0]
    else:
        rows, columns = _positions(origin, numbers, nodes)
        weights = numbers[:, 2] if numbers.shape[1] > 2 else np.ones(len(numbers))
    draft = entries_draft(origin, "Matrix Market", np.arange(nodes) + 1, rows, columns, weights)
    return replace(
        draft,
        direction="undirected" if symmetric else "as listed",
        edge_columns={} if "pattern" in banner else draft.edge_columns,
        numbered=True,
    )


def _positions(origin: str, entries: NDArray[np.float64], nodes: int) -> NDArray[np.int64]:
    ends = entries[:, :2].T if len(entries) else np.zeros((2, 0))
    if len(ends) < 2 or not ((ends >= 1) & (ends <= nodes) & (ends == np.floor(ends))).all():
        raise FairimError(f"Each entry of {origin} needs a row and a column from 1 to {nodes:,}.")
    return ends.astype(np.int64) - 1


def _check_mat_size(source: SourceFile) -> None:
    """Measure the compressed variables without keeping them, as SciPy would."""
    content = source.content
    order = "<" if content[_MAT_HEADER_BYTES - 2 : _MAT_HEADER_BYTES] == b"IM" else ">"
    at, unpacked = _MAT_HEADER_BYTES, 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        rest = content[at + 8 : at + 8 + size] if kind == _MAT_COMPRESSED else b""
        inflater = zlib.decompressobj()
        while rest and not inflater.eof:
            unpacked += len(inflater.decompress(rest, BLOCK_BYTES))
            check_unpacked_size(source.origin, unpacked, len(content))
            rest = inflater.unconsumed_tail
        at += 8 + size


def read_mat(source: SourceFile, wanted: str | None) -> NetworkDraft:
    """The square matrix in a MATLAB file; Facebook100's `local_info` and vectors are attributes."""
    from scipy.io import loadmat, whosmat

    origin = source.origin
    if source.content.startswith(b"MATLAB 7.3"):
        raise FairimError(f"{origin} is a MATLAB 7.3 file. Save it again with the option -v7.")
    with damaged(origin, "a MATLAB file"):
        _check_mat_size(source)
        found = whosmat(io.BytesIO(source.content))
        shapes = {name: shape for name, shape, kind in found if _MAT_NUMBERS.fullmatch(kind)}
        name = _adjacency_name(origin, shapes, wanted)
        nodes = _check_square(origin, shapes[name])
        check_declared_count(origin, nodes, len(source.content))
        beside = [
            key
            for key, shape in shapes.items()
            if shape in ((nodes, 1), (1, nodes)) or (key == "local_info" and shape[0] == nodes)
        ]
        for key in beside:
            check_table_size(origin, nodes, int(np.prod(shapes[key])) // max(nodes, 1))
        loaded = loadmat(io.BytesIO(source.content), variable_names=[name, *beside])
        for matrix in loaded.values():
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
        draft = matrix_draft(origin, "MATLAB", loaded[name], first_id=1)
        columns: dict[str, Values] = {}
        for key in beside:
            dense = loaded[key].toarray() if hasattr(loaded[key], "toarray") else loaded[key]
            columns |= _mat_columns(key, dense.astype(np.float64).reshape(nodes, -1))
    return replace(draft, rosters=(replace(draft.rosters[0], columns=columns),), numbered=True)


def _adjacency_name(origin: str, shapes: dict[str, tuple[int, ...]], wanted: str | None) -> str:
    if wanted is not None:
        return find_column(origin, wanted, shapes, "variable")
    square = [
        name for name, shape in shapes.items() if len(shape) == 2 and 1 < shape[0] == shape[1]
    ]
    if "A" in square or len(square) == 1:
        return "A" if "A" in square else square[0]
    raise FairimError(
        f"{origin} should hold one square matrix, and holds {len(square)}.",
        advice=f"Choose it with dataset.sheet from: {listed(map(visible, shapes)) or 'nothing'}.",
        key="dataset.sheet",
    )


def _mat_columns(name: str, values: NDArray[np.float64]) -> dict[str, Values]:
    if name == "local_info" and values.shape[1] == len(FACEBOOK100):
        return dict(zip(FACEBOOK100, np.where(values == 0, np.nan, values).T, strict=True))
    if values.shape[1] == 1:
        return {name: values[:, 0]}
    return {f"{name}{at}": column for at, column in enumerate(values.T, 1)}
