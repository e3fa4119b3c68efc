"""Joining a node table to the edges, and saying who is in only one of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Positions, Roster, locate
from fairim_torch.data.columns import IntegerTexts, as_column, encode, length, relabel, texts
from fairim_torch.data.formats.grid import CellGrid, DataTable
from fairim_torch.data.ids import IdSet, id_values, loose_spelling, plain_spelling, unify
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.matches import roster_names
from fairim_torch.data.network import Values
from fairim_torch.data.plausibility import MismatchError, check_join
from fairim_torch.data.readings import AmbiguousError
from fairim_torch.data.scopes import row_choices, with_scopes
from fairim_torch.data.tables.margins import drop_margins, drop_nameless
from fairim_torch.data.tables.member_lists import lists_members, read_member_lists
from fairim_torch.data.tables.names import is_place, is_time
from fairim_torch.data.tables.node_table import (
    counts_rows,
    find_id_column,
    has_ids,
    naming_column,
    people_table,
    table_roster,
)
from fairim_torch.data.tables.roles import account
from fairim_torch.data.tables.where import keep_rows
from fairim_torch.data.tables.whole_names import whole_name, with_joined
from fairim_torch.data.wording import find_column, people, quoted
from fairim_torch.errors import FairimError


def rename_people(draft: NetworkDraft, column: str) -> NetworkDraft:
    """Name the people of a graph file by one of its node attributes."""
    roster = draft.rosters[0] if draft.rosters else Roster(draft.origin, draft.sources)
    column = find_column(draft.origin, column, ["id", *(n for n in roster.columns if n != "id")])
    if column not in roster.columns:
        return draft
    old, new = texts(roster.ids), texts(roster.columns[column])
    if len(set(new) - {""}) < len(set(old)):
        raise MismatchError(
            f"{quoted(column)} in {draft.origin} cannot serve as ids: some are blank or repeated."
        )
    return _respell(draft, dict(zip(old, new, strict=True)))


def _respell(draft: NetworkDraft, new_name: dict[str, str]) -> NetworkDraft:
    def renamed(values: Values) -> Values:
        column = as_column(values)
        return relabel(column, (new_name.get(label, label) for label in column.labels))

    rosters = tuple(replace(roster, ids=renamed(roster.ids)) for roster in draft.rosters)
    return replace(
        draft, sources=renamed(draft.sources), targets=renamed(draft.targets), rosters=rosters
    )


def join(
    draft: NetworkDraft, nodes: CellGrid | DataTable, keys: FileKeys
) -> tuple[NetworkDraft, Positions]:
    """Add a node table. A graph file's people may be matched by their names or their numbers."""
    try:
        return _join(draft, nodes, keys)
    except MismatchError as mismatch:
        known = draft.rosters[0].columns if draft.rosters else {}
        for column in (name for name in known if name.casefold() in ("id", "label", "name")):
            try:
                return _join(rename_people(draft, column), nodes, keys)
            except MismatchError:
                continue
        raise mismatch from None


def _join(
    draft: NetworkDraft, nodes: CellGrid | DataTable, keys: FileKeys
) -> tuple[NetworkDraft, Positions]:
    at = locate(draft)
    linked = IdSet(at.ids)
    guessing = keys.nodes_layout is None and keys.id_column is None and not keys.nodes.header
    if isinstance(nodes, CellGrid) and (
        keys.nodes_layout == "groups" or (guessing and lists_members(nodes, linked))
    ):
        layout, id_column = "groups", None
        table, roles, roster = read_member_lists(nodes, linked)
    else:
        table = (
            nodes
            if isinstance(nodes, DataTable)
            else people_table(nodes, keys.nodes, linked, keys.id_column)
        )
        layout = "people"
        named, table, id_column, ids = _match_rows(draft, at, keep_rows(table, keys.nodes), keys)
        roles, roster = table_roster(table, id_column, ids)
        if named is not draft:
            draft, at = named, locate(named)
    if new_name := _other_spellings(at.ids, roster):
        old, new = map(quoted, next(iter(new_name.items())))
        draft = _respell(draft, new_name)
        at = locate(draft)
        table = table.noting(
            f"{people(len(new_name))} matched {roster.origin} only in another case or spacing, "
            f"such as {old} and {new}. Each pair was taken as one person."
        )
    both = replace(
        draft,
        rosters=(*draft.rosters, roster),
        tables=(*draft.tables, account(table, layout, roles)),
    )
    if (joined := with_scopes(both, keys)) is not both:
        roster = joined.rosters[-1]
        at = locate(replace(joined, rosters=joined.rosters[:-1]))
    everyone, (old_at, listed) = unify(id_values(at.ids), roster.ids)
    missing = np.flatnonzero(~np.isin(old_at, listed, kind="table"))
    notes = check_join(draft, at, roster, missing, id_column, keys)
    if not np.array_equal(old_at, np.arange(len(old_at))):
        ends = old_at[at.sources], old_at[at.targets]
        at = Positions(everyone, *ends, [old_at[each] for each in at.rosters])
    joined = joined.noting(
        *table.warnings,
        *notes,
        node_table=table.origin,
        node_table_format=table.format,
        **{f"node_table_{key}": value for key, value in table.facts.items()},
        id_column=id_column if table.has_header or id_column != "column1" else "id",
        missing_from_node_table=len(missing),
        only_in_node_table=len(everyone) - len(old_at),
    )
    return joined, Positions(everyone, at.sources, at.targets, [*at.rosters, listed])


def _match_rows(
    draft: NetworkDraft, at: Positions, table: DataTable, keys: FileKeys
) -> tuple[NetworkDraft, DataTable, str | None, Values]:
    """Whom each row describes: by a column of ids, or else by its place in the table."""
    linked = IdSet(at.ids)
    whole = (
        None if keys.id_column or isinstance(at.ids, IntegerTexts) else whole_name(table, linked)
    )
    joined = with_joined(table, keys.id_column or whole)
    if keys.id_column or (
        whole and 2 * linked.count_in(joined.columns[whole]) > min(len(linked), len(table.lines))
    ):
        table = joined
    id_column = table.pick(keys.id_column, "dataset.id_column") if keys.id_column else None
    by_ids = keys.nodes_layout != "in_order" and (
        keys.nodes_layout == "people" or bool(id_column or keys.match) or has_ids(table, linked)
    )
    if by_ids and (column := id_column or (draft.numbered and naming_column(table, linked))):
        table = drop_nameless(drop_margins(table, [column], linked), column)
    order = _in_order(draft, at, len(table.lines))
    if order is not None and (not by_ids or draft.numbered):
        return _by_order(draft, table, order, id_column or naming_column(table, linked))
    if draft.numbered:
        _ask_for_one_place(draft, table, len(linked))
    if id_column is None:
        # A column that the ties have too, and that repeats, says where people are and not who.
        places = [n for n in draft.edge_columns if n in table.columns and not table.is_distinct(n)]
        table, id_column = find_id_column(table, linked, places)
    if keys.nodes_layout == "in_order" or not (by_ids or table.is_distinct(id_column)):
        raise FairimError(
            f"{table.origin} has no column of ids, and its {len(table.lines):,} rows cannot be "
            f"matched in order to the {people(len(linked))} of {draft.origin}. Add a column of "
            "ids, or give it a row for each of them."
        )
    table = drop_nameless(drop_margins(table, [id_column], linked), id_column)
    ids = table.columns[id_column]
    return draft, table, id_column, encode(roster_names(texts(ids))) if keys.match else ids


def _in_order(draft: NetworkDraft, at: Positions, rows: int) -> Values | None:
    """The people as their numbers or their file put them, if they are as many as `rows`."""
    if not len(at.ids):
        return None
    if isinstance(at.ids, IntegerTexts):
        first = min(int(at.ids.numbers[0]), 1)
        if first >= 0 and at.ids.numbers[-1] == first + rows - 1:
            return np.arange(first, first + rows)
    own = draft.rosters[0].ids if draft.rosters else None
    return own if own is not None and length(own) == len(at.ids) == rows else None


def _by_order(
    draft: NetworkDraft, table: DataTable, order: Values, id_column: str | None
) -> tuple[NetworkDraft, DataTable, str | None, Values]:
    """Row i is vertex i. Vertices that have only numbers take their names from the table."""
    id_column = id_column if draft.numbered else None
    ids, names = order, texts(order)
    if id_column is not None:
        ids = table.columns[id_column]
        if len(as_column(ids).labels) < len(names) or set(texts(ids)) == set(names):
            return draft, table, id_column, ids
        # Numbers that start elsewhere still count the vertices, in whatever order they stand.
        names = list(unify(ids)[0]) if counts_rows(ids) else texts(ids)
        draft = _respell(draft, dict(zip(texts(order), names, strict=True)))
    table = table.noting(
        f"The rows of {table.origin} were matched in order to the people of {draft.origin}, as "
        f"they share no ids: the first is {quoted(names[0])}."
    )
    if table.has_header and "unsure_row" in table.facts:
        table = replace(table, warnings=table.warnings[-1:])  # the count of rows settles it
    return draft, table, id_column, ids


def _ask_for_one_place(draft: NetworkDraft, table: DataTable, count: int) -> None:
    """A table of many villages fits a matrix only by the rows of one."""
    for name in (name for name in table.columns if is_place(name) or is_time(name)):
        if choices := row_choices(name, table.columns[name], ["nodes_where"], rows=count):
            raise AmbiguousError(
                f"{table.origin} has {len(table.lines):,} rows for the {people(count)} of "
                f"{draft.origin}. If it covers more than one {quoted(name)}, keep:",
                choices,
            )


def _other_spellings(ids: Sequence[str], roster: Roster) -> dict[str, str]:
    """The table's names for people whom the edges write in another case or spacing."""
    if isinstance(ids, IntegerTexts):
        return {}
    listed = as_column(roster.ids).labels
    known = set(listed)
    if not (missing := [name for name in ids if name not in known]):
        return {}
    alike: dict[str, list[str]] = {}
    for label in listed:
        alike.setdefault(loose_spelling(label), []).append(label)
    found = {name: alike.get(loose_spelling(name), []) for name in missing}
    return {
        name: labels[0]
        for name, labels in found.items()
        if len(labels) == 1 and plain_spelling(labels[0]) != name
    }
