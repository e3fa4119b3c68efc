"""The layouts of a table of ties. Each offers its readings, and `readings.choose` picks one."""

import math
from dataclasses import replace

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.formats.grid import CellGrid, DataTable
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.layouts import adjacency_list, edge_list, matrix, survey, two_mode
from fairim_torch.data.plausibility import with_typing_noted
from fairim_torch.data.readings import Evidence, Reading, choose
from fairim_torch.data.tables.entries import entry
from fairim_torch.data.tables.header import build_table
from fairim_torch.data.tables.names import end_columns
from fairim_torch.data.tables.roles import about_people, account
from fairim_torch.data.tables.spaced_names import name_with_spaces
from fairim_torch.data.tables.tie_header import find_tie_start
from fairim_torch.data.tables.value_labels import with_people_alike
from fairim_torch.data.tables.where import keep_rows
from fairim_torch.data.tables.whole_names import with_joined
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError

# What offers readings under each value of dataset.layout.
OFFERS = {
    "edges": edge_list.readings,
    "matrix": matrix.readings,
    "survey": survey.readings,
    "two_mode": two_mode.readings,
    "bipartite": two_mode.readings,
}
# The columns of seeds.csv and of matches.csv, which name two people in each row.
_OWN_LISTS = ({"id", "stand_in"}, {"respondent", "written", "id"})


def read_ties(content: CellGrid | DataTable, keys: FileKeys) -> NetworkDraft:
    """The ties of a table, by the reading that the keys state or that has the most evidence."""
    if isinstance(content, DataTable):
        return _choose(with_people_alike(content), content.origin, [], keys)
    start = find_tie_start(content, keys)
    told = keys.layout or keys.source_column or keys.target_column or keys.edges.separator
    rows = content.head[start.data :]
    worded = any(math.isnan(entry(row.cells[0])) for row in rows)
    spaced = content.facts.get("separator") == "space" and worded and not told
    # A header that names the ends, and each other cell, shows that every word is one.
    header = start.header or ()
    counted = end_columns(header) and all(len(row.cells) == len(header) for row in rows)
    if (
        spaced
        and not counted
        and (name := name_with_spaces(content.head) or name_with_spaces(rows))
    ):
        raise FairimError(
            f"Spaces separate the cells of {content.origin}, but also seem to stand inside names "
            f"such as {quoted(name)}. Put commas or tabs between people, or quotes around each.",
            advice="If every word is a cell, set dataset.separator=space.",
            key="dataset.separator",
        )
    offered = list(adjacency_list.readings(content, start, keys))
    # As a table, a list would be as wide as its longest row.
    is_list = any(each.evidence == Evidence.CERTAIN for each in offered)
    table = None if is_list else build_table(content, start)
    hint = " If names hold spaces, put commas between people." if spaced else ""
    draft = _choose(table, content.origin, offered, keys, hint)
    return replace(draft, direction=content.direction) if draft.direction == "unstated" else draft


def _table_readings(table: DataTable, keys: FileKeys) -> list[Reading]:
    if keys.layout == "adjacency_list":
        raise FairimError(f"dataset.layout=adjacency_list is for text files, not {table.origin}.")
    if not keys.target_column and any(each <= {*table.columns} for each in _OWN_LISTS):
        raise FairimError(
            f"{table.origin} is a list that fairim wrote, not a network. Give the file that "
            "says who is tied to whom."
        )
    table = with_joined(keep_rows(table, keys.edges), keys.source_column)
    if keys.ignore_columns:
        # A column's number counts the ignored ones too.
        source = keys.source_column and table.pick(keys.source_column, "dataset.source_column")
        targets = tuple(table.pick(name, "dataset.target_column") for name in keys.target_column)
        keys = replace(keys, source_column=source, target_column=targets)
        ignored = tuple(table.pick(name, "dataset.ignore_columns") for name in keys.ignore_columns)
        table = replace(table.changed({}, without=ignored), ignored=ignored)
    offers = [OFFERS[keys.layout]] if keys.layout else dict.fromkeys(OFFERS.values())
    return [reading for offer in offers for reading in offer(table, keys)]


def _typing_advice(draft: NetworkDraft) -> str:
    return (
        "The names look typed, so one person may count as several. Run task=match first, with the "
        "keys that you choose."
    ) * ("looks_typed" in with_typing_noted(draft).facts)


def _choose(
    table: DataTable | None, origin: str, offered: list[Reading], keys: FileKeys, hint: str = ""
) -> NetworkDraft:
    """An error takes the table along, so that the page can ask for the roles of its columns."""
    question = f"It is not clear how to read {origin}.{hint} It could be:"
    try:
        offered = [*_table_readings(table, keys), *offered] if table else offered
        return choose(question, offered, keys.directed, _typing_advice)
    except FairimError as error:
        error.table = account(table, "", about_people(table, {})) if table else None
        raise
