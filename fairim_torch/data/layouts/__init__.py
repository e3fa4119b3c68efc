"""The layouts of a table of ties. Each offers its readings, and `readings.choose` picks one."""

from dataclasses import replace

from fairim_torch.data.assemble import Draft
from fairim_torch.data.formats.grid import Grid, Table
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.layouts import adjacency_list, edge_list, matrix, survey, two_mode
from fairim_torch.data.readings import Evidence, Reading, choose
from fairim_torch.data.tables.header import build_table
from fairim_torch.data.tables.tie_header import find_tie_start
from fairim_torch.data.tables.where import keep_rows
from fairim_torch.errors import FairimError

# What offers readings under each value of dataset.layout.
OFFERS = {
    "edges": edge_list.readings,
    "matrix": matrix.readings,
    "survey": survey.readings,
    "two_mode": two_mode.readings,
    "bipartite": two_mode.readings,
}


def read_ties(content: Grid | Table, keys: FileKeys) -> Draft:
    if isinstance(content, Table):
        return _choose(content.origin, _table_readings(content, keys), keys)
    start = find_tie_start(content, keys)
    offered = list(adjacency_list.readings(content, start, keys))
    # As a table, a list would be as wide as its longest row.
    if all(each.evidence < Evidence.CERTAIN for each in offered):
        offered = [*_table_readings(build_table(content, start), keys), *offered]
    draft = _choose(content.origin, offered, keys)
    return replace(draft, direction=content.direction) if draft.direction == "unstated" else draft


def _table_readings(table: Table, keys: FileKeys) -> list[Reading]:
    if keys.layout == "adjacency_list":
        raise FairimError(f"dataset.layout=adjacency_list is for text files, not {table.origin}.")
    table = keep_rows(table, keys.edges)
    offers = [OFFERS[keys.layout]] if keys.layout else dict.fromkeys(OFFERS.values())
    return [reading for offer in offers for reading in offer(table, keys)]


def _choose(origin: str, offered: list[Reading], keys: FileKeys) -> Draft:
    return choose(f"It is not clear how to read {origin}. It could be:", offered, keys.directed)
