"""A workbook's sheets as grids. Formulas are read as their saved values and never run."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any

from fairim_torch.data.assemble import Direction
from fairim_torch.data.columns import to_text
from fairim_torch.data.formats.grid import (
    HEAD_ROWS,
    CellGrid,
    Row,
    collect,
    take_head,
    without_blank_end,
)
from fairim_torch.data.formats.source import SourceFile, damaged, open_zip
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.limits import check_table_size
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError

# The most that Excel holds. A file can claim more, and openpyxl would count up to it.
SHEET_ROWS = 2**20

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')

Cells = Callable[[], Iterable[Iterable[Any]]]


def sheets(source: SourceFile) -> Mapping[str, Callable[[TableKeys], CellGrid]]:
    """A reader for each visible sheet."""
    with damaged(source.origin, "an Excel workbook"), warnings.catch_warnings():
        # openpyxl warns of styles and extensions, which say nothing about the cells.
        warnings.simplefilter("ignore")
        found = _xlsx(source) if source.content.startswith(b"PK") else _xls(source)
        direction: Direction = "unstated"
        if {"Edges", "Vertices", "Overall Metrics"} <= found.keys():
            found, direction = _nodexl(found)
    return {
        name: cache(partial(_grid, f"sheet {quoted(name)} of {source.origin}", cells, direction))
        for name, cells in found.items()
    }


def _nodexl(found: dict[str, Cells]) -> tuple[dict[str, Cells], Direction]:
    """NodeXL's sheets of ties and people, less those that hold only their two rows of headings."""
    metrics = [list(row)[:2] for row in islice(found["Overall Metrics"](), HEAD_ROWS)]
    kept = {
        name: cells
        for name, cells in found.items()
        if name == "Edges" or any(any(row) for row in islice(cells(), 2, HEAD_ROWS))
    }
    return kept, "directed" if ["Graph Type", "Directed"] in metrics else "unstated"


def _xlsx(source: SourceFile) -> dict[str, Cells]:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    archive = open_zip(source)
    for name in archive.namelist():
        if name.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.read(name).replace(
            b"\0", b""
        ):
            raise FairimError(f"{source.origin} declares XML entities, which are never read.")
    book = load_workbook(
        io.BytesIO(source.content), read_only=True, data_only=True, keep_links=False
    )
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible:
        # Some programs state a wrong size, which would cut the table short.
        sheet.reset_dimensions()

    def cells(sheet: Any) -> Iterator[list[Any]]:
        # A sheet that is opened for reading alone does not give its merged cells.
        found = _MERGED.findall(archive.read(sheet._worksheet_path))
        bounds = (range_boundaries(each.decode()) for each in found)
        merged = [(top - 1, bottom, left - 1) for left, top, _, bottom in bounds]
        return _filled_down(sheet.iter_rows(values_only=True), merged)

    return {sheet.title: partial(cells, sheet) for sheet in visible}


def _filled_down(
    rows: Iterable[Iterable[Any]], merged: Iterable[Sequence[int]]
) -> Iterator[list[Any]]:
    """A cell that is merged down, given as (first row, end row, column), stands in each row."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for top, end, column, *_ in merged:
        starts.setdefault(top, []).append((column, end))
    held: dict[int, tuple[int, Any]] = {}
    for at, values in enumerate(map(list, rows)):
        if any(value not in (None, "") for value in values):
            for column, (end, value) in held.items():
                if at < end:
                    values += [None] * (column + 1 - len(values))
                    values[column] = value
        held |= {c: (end, values[c]) for c, end in starts.get(at, ()) if c < len(values)}
        yield values


def _xls(source: SourceFile) -> dict[str, Cells]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=source.content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )

    def cells(sheet: Any) -> Iterator[list[Any]]:
        error = xlrd.XL_CELL_ERROR
        rows = ([None if c.ctype == error else c.value for c in row] for row in sheet.get_rows())
        return _filled_down(rows, sheet.merged_cells)

    return {sheet.name: partial(cells, sheet) for sheet in book.sheets() if not sheet.visibility}


def _grid(origin: str, cells: Cells, direction: Direction, keys: TableKeys) -> CellGrid:
    rows, comments, widest = [], [], 0
    marks = ("# ", "% ") if keys.comment is None else (keys.comment,) if keys.comment else ()
    with damaged(origin, "an Excel sheet"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for line, values in enumerate(cells(), 1):
            if line > SHEET_ROWS:
                raise FairimError(f"{origin} has more than Excel's limit of {SHEET_ROWS:,} rows.")
            texts = without_blank_end(["" if each is None else to_text(each) for each in values])
            if texts and line > (keys.skip_rows or 0):
                if not texts[0].startswith(marks):
                    rows.append(Row(line, texts))
                elif not rows:
                    comments.append(Row(line, [texts[0][1:].strip(), *texts[1:]]))
                widest = max(widest, len(texts))
                check_table_size(origin, len(rows), widest)

    def from_line(first: int) -> Iterator[Row]:
        return (row for row in rows if row.line >= first)

    return CellGrid(
        origin,
        "Excel",
        take_head(rows),
        from_line,
        lambda first: collect(origin, from_line(first)),
        comments,
        direction,
    )
