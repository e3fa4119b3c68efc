"""Opening the node table, which also helps to read the ties before it is joined to them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.attributes import ALWAYS_USABLE
from fairim_torch.data.formats.frames import frame_table
from fairim_torch.data.formats.grid import CellGrid, DataTable
from fairim_torch.data.formats.parts import Content, Parts, named_part, open_parts
from fairim_torch.data.formats.source import SourceFile, open_source
from fairim_torch.data.formats.text import text_grid
from fairim_torch.data.ids import IdSet
from fairim_torch.data.keys import FileKeys, ListedPeople, TableKeys
from fairim_torch.data.part_choice import (
    filled_parts,
    holds_ties,
    node_part,
)
from fairim_torch.data.tables.node_table import own_ids, people_table
from fairim_torch.data.tables.where import keep_rows
from fairim_torch.data.typos import Names
from fairim_torch.errors import FairimError


def node_content(nodes: Any, keys: FileKeys) -> CellGrid | DataTable:
    """The table that `dataset.nodes` names, or that a Python caller gave."""
    if hasattr(nodes, "iloc"):
        return frame_table("the node table", "pandas table", nodes, with_index=True)
    source = open_source("dataset.nodes", nodes)
    return people_part(source.origin, open_parts(source), keys.nodes)


def people_part(origin: str, parts: Parts, keys: TableKeys) -> CellGrid | DataTable:
    """The sheet or packed file that lists the people."""
    if keys.sheet is not None and "" not in parts:
        name = named_part(origin, parts, keys.sheet, "dataset.nodes_sheet")
    else:
        name = node_part(origin, parts, keys)
    content = parts[name](keys)
    if isinstance(content, NetworkDraft):
        raise FairimError(
            f"{content.origin} is a whole network ({content.format}), not a table of people.",
            advice="Give it as dataset.edges.",
            key="dataset.edges",
        )
    return split_one_column(content, keys)


def plain_node_table(content: CellGrid | DataTable, keys: FileKeys) -> DataTable:
    """A node table as it reads with no ties to go by."""
    if isinstance(content, CellGrid):
        content = people_table(content, keys.nodes, IdSet([]), keys.id_column)
    return keep_rows(content, keys.nodes)


def other_tables(parts: Parts, name: str, nodes: Any, keys: FileKeys) -> list[Content]:
    """What may list the people, before the ties are read. Its faults are reported later."""
    found = filled_parts(parts, (each for each in parts if each != name), keys.nodes).values()
    with suppress(FairimError):
        return [*found] if nodes is None else [node_content(nodes, keys), *found]
    return [*found]


def with_listed(keys: FileKeys, others: Callable[[], list[Content]]) -> FileKeys:
    """The keys, with the people of the first of the `others` that has no ties."""

    @cache
    def roster() -> ListedPeople:
        content = next((each for each in others() if not holds_ties(each)), None)
        with suppress(FairimError):
            if isinstance(content, CellGrid | DataTable):
                return own_ids(plain_node_table(content, keys), keys.id_column)
        return [], {}

    @cache
    def listed() -> Names:
        """The cells of the columns that may hold ids or names."""
        ids, columns = roster()
        fewest = min(ALWAYS_USABLE, len(ids) / 2)
        varied = (cells for cells in columns.values() if len(set(cells)) > fewest)
        return Names(chain(ids, *(set(cells) - {"NA"} for cells in varied)))

    return replace(keys, roster=roster, listed=listed)


def split_one_column(grid: CellGrid | DataTable, keys: TableKeys) -> CellGrid | DataTable:
    """A spreadsheet that did not know a CSV's separator keeps each line whole in one cell."""
    if isinstance(grid, DataTable):
        return grid
    cells = [row.cells for row in grid.head]
    if not cells or any(len(each) > 1 or "\n" in each[0] for each in cells):
        return grid
    if not any(all(mark in each[0] for each in cells[len(cells) // 2 :]) for mark in ",;\t"):
        return grid
    lines: list[str] = []
    for row in grid.rows(grid.head[0].line):
        lines += [""] * (row.line - 1 - len(lines)) + [" ".join(row.cells)]
    source = SourceFile(grid.origin, "", "\n".join(lines).encode(errors="replace"))
    return text_grid(source, replace(keys, encoding="utf-8"))
