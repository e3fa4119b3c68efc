"""Joining a node table to the edges, and saying who is in only one of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import Draft, Positions, Roster, locate
from fairim_torch.data.columns import IntegerTexts, as_column, length, relabel, take, texts
from fairim_torch.data.formats.grid import Grid, Table
from fairim_torch.data.id_checks import MOST_CHECKED
from fairim_torch.data.ids import IdSet, id_values, loose_spelling, unify
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.network import Column, Values
from fairim_torch.data.tables.edge_list import ROWS_COMPARED
from fairim_torch.data.tables.node_table import find_id_column, people_table, table_roster
from fairim_torch.data.typos import without_accents
from fairim_torch.data.wording import EXAMPLES, examples, find_column, people, quoted
from fairim_torch.errors import FairimError

# Below this share of the smaller file, the two files are not about the same people.
FEWEST_MATCHED = 0.5
# A table that covers less of the network than this is taken only if dataset.id_column is set.
LEAST_COVERED = 0.1
# Fewer strangers than this can fill one end of every edge by chance, as a star's centre does.
FEWEST_STRANGERS = 3


class MismatchError(FairimError):
    """Few of a node table's ids are those of the edges."""


def rename_people(draft: Draft, column: str) -> Draft:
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


def _respell(draft: Draft, new_name: dict[str, str]) -> Draft:
    def renamed(values: Values) -> Values:
        column = as_column(values)
        return relabel(column, (new_name.get(label, label) for label in column.labels))

    rosters = tuple(replace(roster, ids=renamed(roster.ids)) for roster in draft.rosters)
    return replace(
        draft, sources=renamed(draft.sources), targets=renamed(draft.targets), rosters=rosters
    )


def join(draft: Draft, nodes: Grid | Table, keys: FileKeys) -> tuple[Draft, Positions]:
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
        raise FairimError(*mismatch.args) from None


def _join(draft: Draft, nodes: Grid | Table, keys: FileKeys) -> tuple[Draft, Positions]:
    at = locate(draft)
    linked = IdSet(at.ids)
    table = (
        nodes
        if isinstance(nodes, Table)
        else people_table(nodes, keys.nodes, linked, keys.id_column)
    )
    table, id_column = find_id_column(table, linked, keys.id_column)
    table, roster = table_roster(table, id_column, linked)
    ids, (old, listed) = unify(id_values(at.ids), roster.ids)
    missing = np.flatnonzero(~np.isin(old, listed, kind="table"))
    if len(missing) and (new_name := _other_names(draft, at.ids, missing, roster)):
        table = table.noting(_renaming_note(draft, roster, new_name))
        draft = _respell(draft, new_name)
        at = locate(draft)
        ids, (old, listed) = unify(id_values(at.ids), roster.ids)
        missing = np.flatnonzero(~np.isin(old, listed, kind="table"))
    absent = [at.ids[each] for each in missing[:EXAMPLES].tolist()]
    _check_enough_match(draft, roster, id_column, keys, len(old), len(missing), absent)
    if len(missing) >= FEWEST_STRANGERS and keys.id_column is None:
        _check_both_ends_are_people(draft, roster, at, missing, id_column)
    if len(missing):
        table = table.noting(
            f"{people(len(missing))} in {draft.origin} cannot be found in {table.origin}, such as "
            f"{examples(absent)}. They are kept, without attributes."
            + _shift_hint(at.ids, ids, listed, missing)
            + _accent_hint(absent, roster)
        )
    if not np.array_equal(old, np.arange(len(old))):
        at = Positions(ids, old[at.sources], old[at.targets], [old[each] for each in at.rosters])
    facts = {
        "node_table": table.origin,
        "node_table_format": table.format,
        **{f"node_table_{key}": value for key, value in table.facts.items()},
        "id_column": id_column if table.has_header or id_column != "column1" else "id",
        "missing_from_node_table": len(missing),
        "only_in_node_table": len(ids) - len(old),
    }
    joined = replace(
        draft,
        rosters=(*draft.rosters, roster),
        facts={**draft.facts, **facts},
        warnings=(*draft.warnings, *table.warnings),
    )
    return joined, Positions(ids, at.sources, at.targets, [*at.rosters, listed])


def _other_names(
    draft: Draft, ids: Sequence[str], missing: NDArray[np.int64], roster: Roster
) -> dict[str, str]:
    """The table's names for people whom the edges call otherwise."""
    if draft.numbered and length(roster.ids) == len(ids):
        listed, (rows,) = unify(roster.ids)
        if len(listed) == len(ids):
            # A matrix only numbers its rows. Numbers that start elsewhere still count them.
            counts = isinstance(listed, IntegerTexts) and np.ptp(listed.numbers) == len(ids) - 1
            names = listed if counts else [listed[row] for row in rows.tolist()]
            return dict(zip(ids, names, strict=True))
    if isinstance(ids, IntegerTexts):
        return {}
    alike: dict[str, list[str]] = {}
    for label in as_column(roster.ids).labels:
        alike.setdefault(loose_spelling(label), []).append(label)
    found = {ids[at]: alike.get(loose_spelling(ids[at]), []) for at in missing.tolist()}
    return {name: labels[0] for name, labels in found.items() if len(labels) == 1}


def _renaming_note(draft: Draft, roster: Roster, new_name: dict[str, str]) -> str:
    old, new = next(iter(new_name.items()))
    if draft.numbered:
        return (
            f"The matrix in {draft.origin} has no labels, so its rows were matched in order to the "
            f"people of {roster.origin}: the first is {quoted(new)}."
        )
    return (
        f"{people(len(new_name))} matched {roster.origin} only in another case or spacing, such as "
        f"{quoted(old)} and {quoted(new)}. Each pair was taken as one person."
    )


def _check_enough_match(
    draft: Draft,
    roster: Roster,
    id_column: str,
    keys: FileKeys,
    linked: int,
    missing: int,
    absent: Sequence[str],
) -> None:
    matched, rows = linked - missing, length(roster.ids)
    if not rows:
        raise MismatchError(f"{roster.origin} lists no people. A node table has a row for each.")
    covered = keys.id_column is not None or matched >= LEAST_COVERED * linked
    if covered and matched >= FEWEST_MATCHED * min(linked, rows):
        return
    shown = list(dict.fromkeys(texts(take(roster.ids, slice(ROWS_COMPARED)))))[:EXAMPLES]
    padded = any(each[:1] == "0" and each[1:].isdigit() for each in (*absent, *shown))
    few = f"Only {matched:,}" if matched else "None"
    raise MismatchError(
        f"{few} of the {people(linked)} in {draft.origin} {'is' if matched == 1 else 'are'} in "
        f"{roster.origin}. "
        f"The edges have ids such as {examples(absent)}; the column {quoted(id_column)} has "
        f"{examples(shown)}. "
        + (
            "Ids are text, so 007 is not 7; a spreadsheet may have dropped zeros. "
            if padded
            else ""
        )
        + "Check that the files belong together, or name the column with dataset.id_column."
    )


def _check_both_ends_are_people(
    draft: Draft, roster: Roster, at: Positions, missing: NDArray[np.int64], id_column: str
) -> None:
    """A file that lacks its second column of people has a count or a label read as one."""
    stranger = np.zeros(len(at.ids), dtype=np.bool_)
    stranger[missing] = True
    for end in (at.sources, at.targets):
        if stranger[end].all() and len(distinct := np.unique(end)) >= FEWEST_STRANGERS:
            shown = examples(at.ids[each] for each in distinct[:EXAMPLES].tolist())
            raise MismatchError(
                f"One end of every edge in {draft.origin} is nobody in {roster.origin}: {shown}. "
                "An edge needs two columns of people; name them with dataset.source_column and "
                "dataset.target_column. If these do belong in the network, confirm the node "
                f"table's ids, {quoted(id_column)}, with dataset.id_column."
            )


def _accent_hint(absent: Sequence[str], roster: Roster) -> str:
    if not isinstance(roster.ids, Column) or length(roster.ids) > MOST_CHECKED:
        return ""
    listed = {without_accents(label): label for label in roster.ids.labels}
    for name in absent:
        if meant := listed.get(without_accents(name)):
            return f" If {quoted(name)} is {quoted(meant)}, spell them the same."
    return ""


def _shift_hint(
    linked: Sequence[str], ids: Sequence[str], listed: NDArray[np.int32], missing: NDArray[np.int64]
) -> str:
    """One file that counts from 0 and another from 1 match everywhere, wrongly, but at one end."""
    if (
        len(missing) != 1
        or not isinstance(linked, IntegerTexts)
        or not isinstance(ids, IntegerTexts)
    ):
        return ""
    table = ids.numbers[listed]
    starts = {int(linked.numbers[0]), int(table.min())}
    if starts == {0, 1} and np.ptp(linked.numbers) == np.ptp(table):
        return (
            " One file seems to count people from 0 and the other from 1; if so, everyone has "
            "their neighbour's attributes until you renumber one of them."
        )
    return ""
