"""People and the events that they attend, as a list of pairs or as a table of people by events."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster, locate
from fairim_torch.data.attributes import list_separator
from fairim_torch.data.columns import as_column, encode, relabel, subset, take, texts, trimmed
from fairim_torch.data.formats.grid import ROWS_COMPARED, DataTable
from fairim_torch.data.ids import id_values, unify
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.layouts.edge_list import (
    event_columns,
    keyed_ends,
    unnamed_ends,
)
from fairim_torch.data.layouts.tie_rows import read_edge_list
from fairim_torch.data.limits import check_projection
from fairim_torch.data.readings import Evidence, Reading
from fairim_torch.data.tables.entries import (
    Marks,
    filled_from_left,
    holds_entries,
    is_binary,
    label_key,
    read_entries,
    without_totals,
)
from fairim_torch.data.tables.names import (
    end_columns,
    fold,
    is_attribute_word,
    is_event_word,
    is_total,
    is_trait,
    numbered_series,
)
from fairim_torch.data.tables.roles import Role, about_people, holds_numbers, playing, table_draft
from fairim_torch.data.tie_ends import with_end_attributes
from fairim_torch.data.weights import LONGEST_SCALE, without_non_ties
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError

MODES = {
    "two_mode": "two-mode data, with people tied if they share {}",
    "bipartite": "two-mode data, with {} as a node beside the people",
}
# What networkx, igraph and our reader of Pajek call the attribute that tells the two kinds apart.
_MODE_COLUMNS = ("mode", "bipartite", "type")
# Fewer columns of yes and no than this describe people.
FEWEST_EVENTS = 3


def readings(table: DataTable, keys: FileKeys) -> Iterator[Reading]:
    """People tied through their events, and the events as nodes, if the table has both."""
    if keys.target_column and not keys.layout:
        return
    found = None if keys.target_column else _as_table(table, keys)
    found = found or _as_pairs(table, keys)
    if found:
        event, evidence, read = found
        for layout in [keys.layout] if keys.layout else MODES:
            build = partial(_in_mode, read, layout, event)
            yield Reading(
                MODES[layout].format(f"each {event}"), evidence, {"layout": layout}, build
            )


def _as_table(
    table: DataTable, keys: FileKeys
) -> tuple[str, Evidence, Callable[[], NetworkDraft]] | None:
    names = list(table.columns)
    if len(names) < FEWEST_EVENTS or (table.has_header and end_columns(names)):
        return None
    labelled = not is_binary(table, names[:1])
    fits = holds_entries if keys.layout else lambda table, name: is_binary(table, [name])
    events = [
        name
        for name in names[labelled:]
        if not is_total(name) and not is_attribute_word(name) and fits(table, name)
    ]
    if labelled and not table.is_distinct(names[0]):
        return None
    if keys.layout and len(events) < 2:
        events = _register_columns(table, names[labelled:])
    elif (
        numbered_series(events) and filled_from_left(table, events) and not is_binary(table, events)
    ):
        return None  # the codes of each person's first to last event
    if not keys.layout:
        people = set(map(label_key, table.sample[names[0]]))
        named = table.has_header and people.isdisjoint(map(label_key, events))
        if not labelled or not named or len(events) < max(FEWEST_EVENTS, len(names) / 2):
            return None
    read = partial(_read_table, table, names[0] if labelled else None, events, keys)
    return ("column's event", Evidence.LIKELY, read) if len(events) > 1 else None


def _register_columns(table: DataTable, names: list[str]) -> list[str]:
    """Columns of a few words, such as present and absent, that repeat within most rows."""
    names = [n for n in names if not is_attribute_word(n) and len(table.labels(n)) <= LONGEST_SCALE]
    rows = [[*filter(None, row)] for row in zip(*(table.sample[n] for n in names), strict=True)]
    return names if 2 * sum(len(set(row)) < len(row) for row in rows) > len(rows) else []


def _read_table(
    table: DataTable, person: str | None, events: list[str], keys: FileKeys
) -> NetworkDraft:
    table, events = without_totals(table, person, events)
    ids = np.arange(len(table.lines)) if person is None else table.columns[person]
    if "" in texts(ids):
        raise FairimError(f"Each row of {table.origin} needs a person in its first column.")
    given = {name: Role.MARGIN for name in table.columns if is_total(name)}
    given |= dict.fromkeys(events, Role.TIE) | ({person: Role.ID} if person else {})
    roles = about_people(table, given)
    rows, columns, weights = read_entries(table, events, Marks.of(table, events, keys))
    attributes = subset(table.columns, playing(roles, Role.ATTRIBUTE))
    draft = table_draft(
        table,
        "two_mode",
        roles,
        take(ids, rows),
        take(encode(events), columns),
        edge_columns={"weight": weights},
        rosters=(Roster(table.origin, ids, attributes, table.lines),),
        numbered=person is None,
        is_matrix=True,
    )
    return without_non_ties(draft, keys)


def _as_pairs(
    table: DataTable, keys: FileKeys
) -> tuple[str, Evidence, Callable[[], NetworkDraft]] | None:
    names = list(table.columns)
    if len(names) < 2:
        if keys.layout:
            raise FairimError(f"{table.origin} needs a column of people and one of events.")
        return None
    named = event_columns(table)
    usual = unnamed_ends(table)
    if keys.layout and table.has_header and not end_columns(names):
        headed = [n for n in names[1:] if is_event_word(re.sub(r"\d", "", n))]
        events = headed or [n for n in (usual[1], *names[1:]) if n != usual[0] and not is_trait(n)]
        usual = (
            [next(n for n in (*usual, *names) if n not in (headed or events[:1])), *events[:1]]
            if events
            else usual
        )
    person, event, *more = keyed_ends(table, keys, named or usual)
    stated = keys.layout or named or table.facts.get("two_mode")
    if not stated and not _numbered_apart(table, person, event):
        return None
    # Where the two kinds have ids of their own, an edge list keeps them apart.
    if not keys.layout and table.labels(person).isdisjoint(table.labels(event)):
        return None
    read = partial(_read_pairs, table, person, [event, *more], keys)
    return (
        quoted(event) if table.has_header else "event",
        Evidence.CLEAR if stated else Evidence.POSSIBLE,
        read,
    )


def _numbered_apart(table: DataTable, person: str, event: str) -> bool:
    """Whether each column counts from 1 on its own, so that some people seem tied to themselves."""
    if len(table.lines) > ROWS_COMPARED or (table.has_header and end_columns(list(table.columns))):
        return False
    persons, events = table.labels(person), table.labels(event)
    counted = all(each == set(map(str, range(1, len(each) + 1))) for each in (persons, events))
    loops = any(map(str.__eq__, table.sample[person], table.sample[event]))
    if not counted or len(events) < FEWEST_EVENTS or len(persons) == len(table.lines):
        return False
    # Under the names of two different things, either sign is enough.
    first, second = (fold(name).rstrip("0123456789") for name in (person, event))
    if table.has_header and first != second and min(len(first), len(second)) > 2:
        return (loops and len(events) != len(persons)) or 2 * len(events) <= len(persons)
    return loops and len(events) <= 0.7 * len(persons)


def _one_event_a_row(table: DataTable, person: str, events: list[str], told: bool) -> DataTable:
    """A row may hold several events, in columns like the first or in one cell."""
    names, first = list(table.columns), events[0]
    series = next((each for each in numbered_series(names) if names.index(first) in each), [])
    events = (
        events
        if told
        else [
            name
            for at, name in enumerate(names)
            if name == first
            or (name != person and at in series)
            or (
                name != person
                and not holds_numbers(table, name)
                and table.labels(name) & table.labels(first)
            )
        ]
    )
    mark = list_separator(sorted(table.labels(first)), numeric=False, spaces=False)
    if not mark and table.is_distinct(person) and any(", " in each for each in table.labels(first)):
        mark = ","
    if not mark and len(events) == 1:
        return table
    cells = zip(*(texts(table.columns[name]) for name in events), strict=True)
    parts = ([trimmed(part) for text in row for part in text.split(mark or "\0")] for row in cells)
    lists = [[*filter(None, each)] or [""] for each in parts]
    table = table.at(np.repeat(np.arange(len(lists)), list(map(len, lists))))
    return table.changed({first: encode(chain(*lists))}, without=set(events) - {first})


def _read_pairs(table: DataTable, person: str, events: list[str], keys: FileKeys) -> NetworkDraft:
    table = _one_event_a_row(table, person, events, told=bool(keys.target_column))
    draft = read_edge_list(table, person, events[0], keys, "two_mode")
    # A column on which all of a person's rows agree describes the person.
    weights = draft.facts.get("weight_columns", ())
    others = [name for name in draft.edge_columns if name not in weights and table.has_header]
    return replace(draft, end_columns={name: (draft.edge_columns[name], None) for name in others})


def _in_mode(read: Callable[[], NetworkDraft], layout: str, event: str) -> NetworkDraft:
    draft = read()
    if draft.end_columns:
        draft = with_end_attributes(draft, quietly=True)
    return project(draft) if layout == "two_mode" else _with_events(draft, event.strip('"'))


def _with_events(draft: NetworkDraft, event: str) -> NetworkDraft:
    """Events as nodes, renamed if they would otherwise be taken for people."""
    persons, events = as_column(draft.sources), as_column(draft.targets)
    if not set(persons.labels).isdisjoint(events.labels):
        word = "event" if " " in event else event
        events = relabel(events, (f"{word} {label}" for label in events.labels))
    known = dict.fromkeys(text for each in draft.rosters for text in texts(each.ids))
    kinds = dict.fromkeys((*known, *persons.labels), "person") | dict.fromkeys(
        events.labels, "event"
    )
    modes = Roster(draft.origin, encode(kinds), {"mode": encode(kinds.values())})
    return replace(draft, targets=events, rosters=(*draft.rosters, modes), numbered=False)


def project(draft: NetworkDraft) -> NetworkDraft:
    """Tie the sources that share a target. The edge column `weight` counts what they share."""
    from scipy.sparse import csr_array, triu

    (ids, (persons,)), (_, (events,)) = unify(draft.sources), unify(draft.targets)
    if draft.no_ties is not None:
        persons, events = persons[~draft.no_ties], events[~draft.no_ties]
    shape = len(ids), int(events.max(initial=0)) + 1
    attends = csr_array((np.ones(len(persons), dtype=np.bool_), (persons, events)), shape=shape)
    attends = attends.astype(np.int32)
    check_projection(draft.origin, np.bincount(attends.indices))
    shared = triu(attends @ attends.T, k=1).tocoo()
    everyone = id_values(ids)
    return replace(
        draft,
        sources=take(everyone, shared.row),
        targets=take(everyone, shared.col),
        direction="undirected",
        edge_columns={"weight": shared.data.astype(np.float64)},
        lines=None,
        no_ties=None,
        is_matrix=False,
        rosters=(*draft.rosters, Roster(draft.origin, everyone)),
        facts={**draft.facts, "events": shape[1]},
    )


def graph_in_mode(draft: NetworkDraft, layout: str | None) -> NetworkDraft:
    """A graph file has its events as nodes, and an attribute that tells them from the people."""
    roster = draft.rosters[0] if draft.rosters else Roster(draft.origin, draft.sources)
    if layout != "two_mode":
        return draft
    for name in (name for name in roster.columns if name.casefold() in _MODE_COLUMNS):
        modes = as_column(roster.columns[name])
        if len(modes.labels) != 2:
            continue
        at = locate(draft)
        listed = modes.codes == modes.codes[0]
        is_person = np.zeros(len(at.ids), dtype=np.bool_)
        is_person[at.rosters[0][listed]] = True
        forward, everyone = is_person[at.sources], id_values(at.ids)
        if (forward != is_person[at.targets]).all():
            columns = subset(roster.columns, (n for n in roster.columns if n != name), listed)
            return project(
                replace(
                    draft,
                    sources=take(everyone, np.where(forward, at.sources, at.targets)),
                    targets=take(everyone, np.where(forward, at.targets, at.sources)),
                    rosters=(Roster(roster.origin, take(roster.ids, listed), columns),),
                    warnings=tuple(each for each in draft.warnings if "two_mode" not in each),
                )
            )
    raise FairimError(
        f"dataset.layout=two_mode needs to know which nodes of {draft.origin} are events. Give "
        'them an attribute "mode" with two values, people first, and ties only between the two.'
    )
