"""NumPy's .npy and .npz files, and SciPy's sparse matrices. Nothing in them is unpickled."""

import io
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.columns import Lazy, from_python
from fairim_torch.data.formats.grid import DataTable, column_names, first_cells
from fairim_torch.data.formats.matrix import matrix_draft
from fairim_torch.data.formats.source import SourceFile, damaged
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.limits import check_declared_count, check_table_size
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError


def numpy_arrays(
    source: SourceFile,
) -> Mapping[str, Callable[[TableKeys], DataTable | NetworkDraft]]:
    """A reader for each array."""
    with damaged(source.origin, "a NumPy file"):
        loaded = np.load(io.BytesIO(source.content), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"": partial(_content, source.origin, loaded)}
        if {"format", "shape", "data"} <= set(loaded):
            return {"": partial(_sparse, source, int(max(loaded["shape"])))}
        if rows := next((name for name in loaded if name.endswith("indptr")), None):
            raise FairimError(
                f"{source.origin} holds the pieces of a sparse matrix, such as {quoted(rows)}. Put "
                "them together with scipy.sparse.csr_array, and save it with scipy.sparse.save_npz."
            )
        return {
            name: partial(_content, f"{quoted(name)} in {source.origin}", loaded[name])
            for name in loaded
        }


def _sparse(source: SourceFile, nodes: int, _: TableKeys) -> NetworkDraft:
    from scipy.sparse import load_npz

    check_declared_count(source.origin, nodes, len(source.content))
    with damaged(source.origin, "a SciPy sparse matrix"):
        matrix = load_npz(io.BytesIO(source.content))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        draft = matrix_draft(source.origin, "SciPy sparse matrix", matrix, first_id=0)
    return replace(draft, numbered=True)


def _content(origin: str, array: Any, _: TableKeys) -> DataTable | NetworkDraft:
    return array_content(origin, "NumPy array", array, first_id=0)


def array_content(origin: str, format: str, array: Any, first_id: int) -> DataTable | NetworkDraft:
    """A square array is a matrix. Any other is a table, with `edge_index` turned on its side."""
    if array.ndim not in (1, 2):
        raise FairimError(f"{origin} is a {format} of {array.ndim} dimensions. Save one matrix.")
    if array.ndim == 2 and len(array) == array.shape[1] and array.dtype.kind in "biuf":
        return replace(matrix_draft(origin, format, array, first_id), numbered=True)
    by_column = array[None] if array.ndim == 1 else array if len(array) == 2 else array.T
    check_table_size(origin, by_column.shape[1], len(by_column))
    names = column_names((), len(by_column))
    columns = Lazy(
        {n: partial(from_python, each) for n, each in zip(names, by_column, strict=True)}
    )
    lines = range(1, by_column.shape[1] + 1)
    return DataTable(
        origin, format, columns, lines, columns, first_cells(columns), has_header=False
    )
