"""A table with a row for each tie."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster, with_reverses
from fairim_torch.data.attributes import MISSING_AMONG_NUMBERS
from fairim_torch.data.columns import (
    Lazy,
    as_column,
    concatenate,
    is_blank,
    is_number,
    look_up,
    relabel,
    subset,
    take,
)
from fairim_torch.data.formats.grid import ROWS_COMPARED, DataTable
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.network import Column, Values
from fairim_torch.data.readings import Evidence, Reading, refusal
from fairim_torch.data.tables.count_line import drop_edge_counts
from fairim_torch.data.tables.entries import WIDEST_EDGE_LIST
from fairim_torch.data.tables.margins import drop_margins
from fairim_torch.data.tables.names import (
    end_attributes,
    end_columns,
    fold,
    id_rank,
    implies_direction,
    is_attribute_word,
    is_directed_word,
    is_event_word,
    is_heading,
    is_measure,
    is_place,
    is_trait,
)
from fairim_torch.data.tables.roles import Role, holds_numbers, playing, recast, table_draft
from fairim_torch.data.weights import without_non_ties
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError, Message, counted

# The two ends are among this many columns.
COLUMNS_COMPARED = 8
# With fewer values than these, two columns of words or of numbers share them by chance.
FEWEST_WORDS = 3
FEWEST_NUMBERS = 6
FEWEST_NAMED_NUMBERS = 4
# Groups coded as numbers look like ids, so they have to be as few as this.
MOST_CODES = 12

_KEYS = "dataset.source_column and dataset.target_column"
_ARROW = re.compile(r"<?[-=]+>?|[:,;]|<>|[\u2192\u2194\u2013\u2014]")
_TWO_NUMBERS = re.compile(r"[0-9]++[ \t,;|]++[0-9]")
_DICTIONARY_ITEM = re.compile(r"""['"]([^'"]+)['"]: (?:np\.\w+\()?(?:'([^']*)'|([^,})]*))""")


def readings(table: DataTable, keys: FileKeys) -> Iterator[Reading]:
    names = list(table.columns)
    if len(names) < 2:
        yield Reading("", Evidence.POSSIBLE, {}, partial(_without_two_columns, table))
        return
    if not table.has_header and keys.edges.header is None and keys.edges.skip_rows is None:
        table = drop_edge_counts(table)
    places = end_columns(names) if table.has_header else None
    usual = [names[at] for at in places] if places else unnamed_ends(table)
    if keys.source_column or keys.target_column:
        yield _reading(table, keyed_ends(table, keys, usual), Evidence.LIKELY, keys)
        return
    if places:
        yield _reading(_noting_direction(table, usual, keys), usual, Evidence.LIKELY, keys)
        return
    if not keys.layout and (message := _describes_people(table, usual)):
        yield refusal(Evidence.LIKELY, message)
    guesses = [(usual, Evidence.POSSIBLE), *_rival_ends(table, usual)]
    for ends, evidence in guesses:
        yield _reading(_noting_guess(table, ends, ends != usual), ends, evidence, keys)


def _reading(table: DataTable, ends: Sequence[str], evidence: Evidence, keys: FileKeys) -> Reading:
    source, target = ends
    return Reading(
        f"a tie a row, from {quoted(source)} to {quoted(target)}",
        evidence,
        {"layout": "edges", "source_column": source, "target_column": target},
        partial(read_edge_list, table, source, target, keys),
    )


def _without_two_columns(table: DataTable) -> NetworkDraft:
    if len(table.lines):
        raise FairimError(
            f"{table.origin} has one column, with cells such as "
            f"{quoted(next(iter(table.sample.values()))[0])}. An edge list needs two.",
            advice="If something else separates them, name it with dataset.separator.",
            key="dataset.separator",
        )
    nobody = np.zeros(0, dtype=np.int64)
    return NetworkDraft(table.origin, table.format, nobody, nobody)


def keyed_ends(table: DataTable, keys: FileKeys, usual: Sequence[str]) -> list[str]:
    """The ends that keys name, completed from the `usual` ones."""
    source = table.pick(keys.source_column, "dataset.source_column") if keys.source_column else None
    target = (
        table.pick(keys.target_column[0], "dataset.target_column") if keys.target_column else None
    )
    if source and source == target:
        raise FairimError(f"{_KEYS} name the same column.")
    source = source or next(name for name in usual if name != target)
    return [source, target or next(name for name in usual[::-1] if name != source)]


def unnamed_ends(table: DataTable) -> list[str]:
    """The two columns that are taken for a tie's ends where no name tells."""
    names = list(table.columns)
    if table.has_header:
        # Each kind of column is passed over while two others are left.
        for unlikely in (
            lambda name: id_rank(name) == 3 and fold(name) != "x",
            is_measure,
            is_place,
        ):
            likely = [name for name in names if not unlikely(name)]
            names = likely if len(likely) > 1 else names
        return names[1:3] if len(names) > 2 and fold(names[0]) == "id" else names[:2]
    if len(names) > 2 and all(map(_ARROW.fullmatch, filter(None, table.sample[names[1]]))):
        return [names[0], names[2]]
    if len(names) > 2 and set(table.sample[names[0]]) in ({"e"}, {"a"}):
        return names[1:3] if holds_numbers(table, names[1]) else names[:2]  # DIMACS
    return names[:2]


def event_columns(table: DataTable) -> list[str] | None:
    """A column of people who come up again, and one of events, if their names tell."""
    names = list(table.columns) if table.has_header else []
    events = [name for name in names if is_event_word(name)]
    others = [name for name in names if name not in events and not is_measure(name)]
    persons = [name for name in others if fold(name) != "id" or len(others) == 1]
    if not events or not persons or end_columns(names) or table.is_distinct(persons[0]):
        return None
    if len(persons) > 1 and _shared(table, persons[:2]):
        return None
    return [persons[0], events[0]]


def _shared(table: DataTable, pair: Sequence[str]) -> float:
    first, second = map(table.labels, pair)
    return len(first & second) / max(len(first | second), 1)


def _rival_ends(table: DataTable, usual: list[str]) -> Iterator[tuple[list[str], Evidence]]:
    """Two other columns that look more like people, as in "time, person, person"."""
    names = list(table.columns)[:COLUMNS_COMPARED]
    if len(names) < 3:
        return
    described = {name for pair in end_attributes(names, *usual).values() for name in pair}
    names = [n for n in names if n not in described and not (table.has_header and is_measure(n))]
    words = [name for name in names if not holds_numbers(table, name)]
    numbers = FEWEST_NAMED_NUMBERS if table.has_header else FEWEST_NUMBERS
    names = [n for n in names if len(table.labels(n)) >= (FEWEST_WORDS if n in words else numbers)]
    fewest = min(len(table.labels(name)) for name in usual)
    pairs = [
        list(pair)
        for pair in combinations(names, 2)
        if list(pair) != usual and table.sample[pair[0]] != table.sample[pair[1]]
        if set(pair) & set(usual) or min(len(table.labels(name)) for name in pair) >= fewest
    ]
    if not pairs:
        return
    best = max(pairs, key=partial(_shared, table))
    ours, theirs = _shared(table, usual), _shared(table, best)
    first = table.sample[usual[0]]
    counts_rows = first in ([str(at + start) for at in range(len(first))] for start in (0, 1))
    if set(best) <= set(words):
        # People are seldom numbered at one end and named at the other.
        if theirs > 2 * ours or len(set(usual) & set(words)) == 1:
            clear = not ours and len(table.labels(best[0]) & table.labels(best[1])) > 1
            sure = clear and bool(set(best) & set(usual))
            yield best, Evidence.LIKELY if sure else Evidence.POSSIBLE
    elif theirs > max(0.5, 2 * ours) or (counts_rows and theirs > 0.5 and usual[0] not in best):
        yield best, Evidence.POSSIBLE


def _describes_people(table: DataTable, ends: list[str]) -> str | None:
    """Why the two columns that would be taken for a tie's ends are a person's attributes."""
    source, target = ends
    first, rows = next(iter(table.columns)), min(len(table.lines), ROWS_COMPARED)
    traits = table.has_header and any(map(is_trait, ends))
    ids = [*([first] if id_rank(first) <= 1 or traits else []), source]
    person = next(filter(table.is_distinct, ids), None)
    if person is None or (rows <= FEWEST_WORDS and not traits):
        return None
    values = [
        {t for t in table.labels(n) if t.casefold() not in MISSING_AMONG_NUMBERS} for n in ends
    ]
    numbered = [all(map(is_number, labels)) for labels in values]
    headed = table.has_header and is_heading(target) and id_rank(target) > 1
    if traits or headed or table.sample[source] == table.sample[target]:
        describes = True
    elif id_rank(source) <= 1 and any(map(is_attribute_word, table.columns)) and not numbered[0]:
        describes = values[0].isdisjoint(values[1])
    elif not all(values) or 2 * min(map(len, values)) > rows:
        describes = False
    elif not table.has_header:
        describes = numbered[0] and not any(map(is_number, values[1])) and len(values[1]) > 1
    elif person == source and id_rank(source) <= 1 and all(numbered):
        describes = len(values[1]) <= MOST_CODES and rows >= 10
    else:
        describes = values[0].isdisjoint(values[1])
    if not describes:
        return None
    attribute = source if source != person and len(values[0]) < len(values[1]) else target
    return Message(
        f"{table.origin} looks like a table of people, not of ties: it has a row for each "
        f"{quoted(person)}, and {quoted(attribute)} holds "
        f"{examples(sorted(table.labels(attribute)), 3)}.",
        "Give it as dataset.nodes, and the ties as dataset.edges. If it is a survey, set "
        "dataset.layout=survey, with dataset.id_column for the respondents and "
        "dataset.target_column for the people they name. If each row is one tie, name its ends "
        f"with {_KEYS}.",
    )


def _noting_direction(table: DataTable, ends: Sequence[str], keys: FileKeys) -> DataTable:
    source, target = map(quoted, ends)
    if keys.directed is None and implies_direction(ends[0]):
        return table.noting(
            f"{table.origin} looks directed, from {source} to {target}, and was read as "
            "undirected.",
            advice="Set dataset.directed=true or dataset.directed=false to settle it.",
        )
    if keys.directed and "follower" in fold(ends[0]):
        return table.noting(
            f"Influence runs from {source} to {target}.",
            advice=f"If it should run the other way, swap them with {_KEYS}.",
        )
    return table


def _noting_guess(table: DataTable, ends: Sequence[str], unusual: bool) -> DataTable:
    if (pair := event_columns(table)) and set(pair) == set(ends):
        return table.noting(
            f"{table.origin} looks like two-mode data, and each {quoted(pair[1])} was read as a "
            "person.",
            advice="To tie the people who share one, set dataset.layout=two_mode.",
        )
    names = list(table.columns)[:COLUMNS_COMPARED]
    rivals = any(name not in ends and not is_measure(name) for name in names)
    wide = len(table.columns) > WIDEST_EDGE_LIST
    if unusual or ((rivals or id_rank(ends[0]) <= 1) if table.has_header else wide):
        return table.noting(
            f"The ties of {table.origin} were taken to run from {quoted(ends[0])} to "
            f"{quoted(ends[1])}.",
            advice=f"If other columns hold the two people, name them with {_KEYS}.",
        )
    return table


def read_edge_list(
    table: DataTable, source: str, target: str, keys: FileKeys, layout: str = "edges"
) -> NetworkDraft:
    table, alone = _set_aside_half_rows(drop_margins(table, (source, target)), source, target)
    of_ends = end_attributes(list(table.columns), source, target) if table.has_header else {}
    roles = {
        name: Role.WEIGHT if holds_numbers(table, name) else Role.UNUSED for name in table.columns
    }
    if table.has_header:
        roles |= {name: Role.ROW_NUMBER for name in roles if id_rank(name) == 3}
    roles |= {name: Role.ATTRIBUTE for pair in of_ends.values() for name in pair if name}
    roles |= {source: Role.ID, target: Role.TIE}
    others = [name for name in table.columns if name not in (source, target)]
    if not keys.target_column and not keys.layout:
        table = _noting_more_people(table, (source, target), playing(roles, Role.UNUSED))
    draft = table_draft(
        table.noting(source_column=source, target_column=target),
        layout,
        roles,
        table.columns[source],
        table.columns[target],
        edge_columns=_edge_columns(table, others),
        lines=table.lines,
        rosters=alone,
        end_columns={
            name: tuple(table.columns[each] if each else None for each in pair)
            for name, pair in of_ends.items()
        },
    )
    return without_non_ties(_with_stated_direction(draft, table, others, keys), keys)


def _noting_more_people(table: DataTable, ends: Sequence[str], unused: Sequence[str]) -> DataTable:
    rows = list(zip(*(table.sample[end] for end in ends), strict=True))
    known = {person for row in rows for person in row}
    for name in unused[:COLUMNS_COMPARED]:
        cells = zip(table.sample[name], rows, strict=True)
        others = {text for text, row in cells if text and text not in row}
        if 2 * len(others & known) > len(others) > 1:
            table = table.noting(
                f"{quoted(name)} in {table.origin} also names people, such as "
                f"{examples(sorted(others & known), 2)}, and gave no ties.",
                advice=f"To count them, list it beside {quoted(ends[1])} in dataset.target_column.",
            )
    return table


def _set_aside_half_rows(
    table: DataTable, source: str, target: str
) -> tuple[DataTable, tuple[Roster, ...]]:
    """A row with one end names a person without ties, or is a note below numbered people."""
    ends = table.columns[source], table.columns[target]
    if not any(isinstance(end, Column) or end.dtype.kind == "f" for end in ends):
        return table, ()
    no_source, no_target = map(is_blank, ends)
    half = no_source | no_target
    if not half.any():
        return table, ()
    lone = as_column(
        concatenate([take(ends[0], half & ~no_source), take(ends[1], half & ~no_target)])
    )
    whole = table.only(~half)
    notes = []
    if len(whole.lines) and all(map(is_number, whole.labels(source))):
        notes = [label for label in lone.labels if not is_number(label)]
        if unsplit := next(filter(_TWO_NUMBERS.match, notes), None):
            raise FairimError(
                f"A row of {table.origin}, {quoted(unsplit)}, is separated otherwise than the "
                "rest. Use one separator throughout."
            )
        lone = relabel(lone, (label if is_number(label) else "" for label in lone.labels))
    warning = (
        f"{table.origin} has {counted(int(half.sum()), 'row')} without two people, the first on "
        f"line {table.lines[int(half.argmax())]}."
    )
    if lone.labels:
        warning += f" Those named stay in the network: {examples(lone.labels)}."
    if notes:
        warning += f" Left out as notes: {examples(notes)}."
    named = lone.codes >= 0
    rows = np.concatenate([np.flatnonzero(half & ~blank) for blank in (no_source, no_target)])
    places = subset(table.columns, filter(is_place, table.columns), rows[named])
    people = Roster(table.origin, take(lone, named), scopes=places)
    return whole.noting(warning, rows_without_a_tie=int(half.sum())), (people,)


def _edge_columns(table: DataTable, names: Sequence[str]) -> Mapping[str, Values]:
    """The other columns. networkx writes them all into one, as {'weight': 2}."""
    if table.has_header or len(names) != 1 or not len(table.lines):
        # Places are matched with a node table's, and so keep their spelling.
        kept = {name: table.columns if is_place(name) else table.measures for name in names}
        return Lazy({name: partial(columns.__getitem__, name) for name, columns in kept.items()})
    packed = table.measures[names[0]]
    if not isinstance(packed, Column) or not all(each.startswith("{") for each in packed.labels):
        return subset(table.measures, names)
    items = [
        {key: text or number for key, text, number in _DICTIONARY_ITEM.findall(label)}
        for label in packed.labels
    ]
    keys = dict.fromkeys(key for item in items for key in item)
    return Lazy({key: partial(relabel, packed, [i.get(key, "") for i in items]) for key in keys})


def _with_stated_direction(
    draft: NetworkDraft, table: DataTable, others: Sequence[str], keys: FileKeys
) -> NetworkDraft:
    """Gephi's tables say of each tie whether it is directed, in the language of its menus."""
    for name in (name for name in others if fold(name) in ("type", "typ", "tipo")):
        kinds = as_column(table.columns[name])
        one_way = [is_directed_word(label) for label in kinds.labels]
        if one_way and None not in one_way:
            draft = recast(draft, name, Role.WEIGHT)
            if not any(one_way):
                return replace(draft, direction="undirected")
            both_ways = look_up(~np.array(one_way, dtype=np.bool_), kinds.codes, False)
            return with_reverses(replace(draft, direction="directed"), both_ways)
        exported = [fold(each) for each in table.columns][2:5] == [fold(name), "id", "label"]
        if keys.directed is None and exported and 0 < len(one_way) <= 2:
            if len(one_way) == 2 and table.sample[others[1]][0] == "0":
                raise FairimError(
                    f"Gephi's column {quoted(name)} in {table.origin} holds "
                    f"{examples(kinds.labels)}. If they give each tie's direction, replace them "
                    "with Directed and Undirected.",
                    advice="Else set dataset.directed to true or false.",
                    key="dataset.directed",
                )
            return draft.noting(
                f"{quoted(name)} in {table.origin} holds {examples(kinds.labels)}, and the ties "
                "were read as undirected.",
                advice="Set dataset.directed to true or false to settle it.",
            )
    return draft
