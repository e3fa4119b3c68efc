"""Network Canvas exports a set of files for each interview. These are joined end to end."""

import re
from functools import partial

from fairim_torch.data.formats.grid import CellGrid, DataTable, records_table
from fairim_torch.data.formats.parts import Parts
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.wording import visible

_KIND = re.compile(r"_((?:edgeList|attributeList)[^/]*\.csv)$")


def joined_interviews(origin: str, parts: Parts) -> Parts:
    """One part for each type of edge and of node, if there are several interviews."""
    kinds: dict[str, list[str]] = {}
    for name in parts:
        if found := _KIND.search(name):
            kinds.setdefault(found[1], []).append(name)
    if all(len(names) == 1 for names in kinds.values()):
        return parts
    return {
        kind: partial(_joined, f"{visible(kind)} in {origin}", parts, names)
        for kind, names in kinds.items()
    }


def _joined(origin: str, parts: Parts, names: list[str], keys: TableKeys) -> DataTable:
    records: list[dict[str, str]] = []
    for grid in (parts[name](keys) for name in names):
        if isinstance(grid, CellGrid) and grid.head:
            header, *rows = grid.rows(grid.head[0].line)
            records += [dict(zip(header.cells, row.cells, strict=False)) for row in rows]
    return records_table(origin, "Network Canvas", records)
