"""Exports that spread one survey over several tables, which are put together again."""

import re
from collections.abc import Iterable
from functools import partial
from itertools import zip_longest

from fairim_torch.data.formats.grid import CellGrid, DataTable, all_cells, records_table
from fairim_torch.data.formats.parts import Content, Parts
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.wording import quoted, visible
from fairim_torch.errors import FairimError

_KIND = re.compile(r"_((?:edgeList|attributeList)[^/]*\.csv)$")
# The column of a repeat group in KoboToolbox or ODK, and the respondent's column that it holds.
_PARENT_KEYS = {"_parent_index": "_index", "PARENT_KEY": "KEY", "_submission__id": "_id"}


def joined_interviews(origin: str, parts: Parts) -> Parts:
    """Network Canvas has files for each interview. This gives a part for each type of them."""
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
    records = [record for name in names for record in _records(parts[name](keys))]
    return records_table(origin, "Network Canvas", records)


def _records(content: Content) -> list[dict[str, str]]:
    header, *rows = (isinstance(content, CellGrid) and all_cells(content)) or [[]]
    return [dict(zip_longest(header, row[: len(header)], fillvalue="")) for row in rows]


def parent_key(content: Content) -> str | None:
    """The column by which the rows of a repeat group point to their respondents."""
    header = content.head[0].cells if isinstance(content, CellGrid) and content.head else ()
    return next((name for name in _PARENT_KEYS if name in header), None)


def with_respondents(group: Content, key: str, others: Iterable[Content]) -> DataTable:
    """Each respondent's row of the main table, and below it their rows of the repeat group."""
    own = _PARENT_KEYS[key]
    tables = (_records(each) for each in others if not parent_key(each))
    if not (main := next((rows for rows in tables if rows and own in rows[0]), None)):
        raise FairimError(
            f"{group.origin} is a repeat group, whose {quoted(key)} points to another table.",
            advice="Give the whole workbook, or that table as dataset.nodes.",
            column=key,
        )
    below: dict[str, list[dict[str, str]]] = {}
    for row in _records(group):
        answers = {
            n + " (repeat)" * (n in main[0]): row[n]
            for n in row
            if n[:1] != "_" and n not in (key, own)
        }
        below.setdefault(row[key], []).append(answers)
    records = [each for row in main for each in (row, *below.get(row[own], ()))]
    return records_table(group.origin, f"{group.format} with a repeat group", records)
