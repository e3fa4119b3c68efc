"""pandas tables, read like files but giving the caller's own ids back."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fairim_torch.data.columns import IntegerTexts, Lazy, from_python, to_text
from fairim_torch.data.formats.grid import HEAD_ROWS, DataTable, column_names, first_cells
from fairim_torch.data.ids import find_people
from fairim_torch.data.network import Network
from fairim_torch.errors import FairimError


def _series(frame: Any) -> dict[str, Any]:
    """The columns by name, after the index if it holds more than row numbers."""
    index = frame.index
    labels_matrix = len(index) == len(frame.columns) > 2 and set(index) == set(frame.columns)
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    if index.nlevels == 1 and index.name is None and index.dtype.kind == "i" and not labels_matrix:
        levels = []
    header = [to_text(name) for name in (*(level.name for level in levels), *frame.columns)]
    columns = [*levels, *(frame.iloc[:, at] for at in range(len(frame.columns)))]
    return dict(zip(column_names(header, len(header)), columns, strict=True))


def frame_table(origin: str, format: str, frame: Any, with_index: bool = False) -> DataTable:
    """`with_index` adds an unnamed integer index as a column, since it may hold the ids."""
    if not hasattr(frame, "columns"):
        frame = frame.to_frame("group" if frame.name is None else frame.name)
    if frame.columns.nlevels > 1:
        raise FairimError(f"{origin.capitalize()} has several levels of column names. Keep one.")
    series = _series(frame)
    if with_index and len(series) == len(frame.columns):
        series = {"column1": frame.index, **series}
    columns = Lazy({name: partial(from_python, each) for name, each in series.items()})
    numbered = list(frame.columns) == list(range(len(series)))
    tops = {name: getattr(each, "iloc", each)[:HEAD_ROWS] for name, each in series.items()}
    sample = first_cells(Lazy({name: partial(from_python, top) for name, top in tops.items()}))
    return DataTable(origin, format, columns, range(len(frame)), columns, sample, not numbered)


def with_own_ids(network: Network, edges: Any) -> Network:
    """The network with each id as the caller's table held it, such as an integer."""
    series = _series(edges)
    facts = network.facts
    names = [facts.get(key) for key in ("source_column", "target_column", "id_column")]
    names += facts.get("friend_columns", [])
    ends = [series[name] for name in names if name in series] or [edges.columns]
    if isinstance(network.ids, IntegerTexts) and all(each.dtype.kind in "iu" for each in ends):
        return replace(network, own_ids=network.ids.numbers.tolist())
    own: list[Any] = list(network.ids)
    # The first column wins, since blanks turn another column's integers into floats.
    for each in reversed(ends):
        values = each.dropna()
        values = values.tolist() if values.dtype == object else values.unique().tolist()
        positions = find_people(network, values)
        for at in np.flatnonzero(positions >= 0).tolist():
            own[positions[at]] = values[at]
    return replace(network, own_ids=own)
