"""A table with a row for each tie."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from fairim_torch.data.assemble import Draft, Roster, with_reverses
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
    text_at,
)
from fairim_torch.data.formats.grid import Table
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.network import Column, Values
from fairim_torch.data.tables.count_line import drop_edge_counts
from fairim_torch.data.tables.margins import drop_margins
from fairim_torch.data.tables.names import end_columns, fold, id_rank, implies_direction, is_measure
from fairim_torch.data.wording import examples, find_column, quoted
from fairim_torch.errors import FairimError, counted

# Whether two columns name the same people shows within this many rows and columns.
ROWS_COMPARED = 20_000
COLUMNS_COMPARED = 8
# With fewer people than this, two columns share their values by chance.
FEWEST_COMPARED = 10
# Two ends of an edge list share at least this much of their people.
SHARED_BY_ENDS = 0.5

_ARROW = re.compile(r"<?[-=]+>?|[:,;]|<>|[\u2192\u2194\u2013\u2014]")
_TWO_NUMBERS = re.compile(r"[0-9]++[ \t,;|]++[0-9]")
_DICTIONARY_ITEM = re.compile(r"""['"]([^'"]+)['"]: (?:np\.\w+\()?(?:'([^']*)'|([^,})]*))""")


def pick_column(table: Table, name: str) -> str:
    """A column by its name, or by its number from 1."""
    names = list(table.columns)
    if name not in names and re.fullmatch("[0-9]{1,5}", name) and 1 <= int(name) <= len(names):
        return names[int(name) - 1]
    if name == "id" and names and not table.has_header:
        return names[0]
    return find_column(table.origin, name, names)


def sample_labels(values: Values) -> set[str]:
    return set(as_column(take(values, slice(ROWS_COMPARED))).labels)


def read_edge_list(table: Table, keys: FileKeys) -> Draft:
    if not len(table.lines) and len(table.columns) < 2:
        nobody = np.zeros(0, dtype=np.int64)
        return Draft(table.origin, table.format, nobody, nobody)
    if len(table.columns) < 2:
        raise FairimError(
            f"{table.origin} has one column, with cells such as "
            f"{quoted(text_at(next(iter(table.columns.values())), 0))}. An edge list needs two. "
            "If something else separates them, name it with dataset.separator."
        )
    if not table.has_header and keys.edges.header is None and keys.edges.skip_rows is None:
        table = drop_edge_counts(table)
    table, source, target = _find_ends(table, keys)
    table, alone = _set_aside_half_rows(drop_margins(table, (source, target)), source, target)
    others = [name for name in table.columns if name not in (source, target)]
    draft = Draft(
        table.origin,
        table.format,
        table.columns[source],
        table.columns[target],
        edge_columns=_edge_columns(table, others),
        lines=table.lines,
        rosters=alone,
        facts={**table.facts, "source_column": source, "target_column": target},
        warnings=table.warnings,
    )
    return _with_stated_direction(draft, table, others)


def _find_ends(table: Table, keys: FileKeys) -> tuple[Table, str, str]:
    names = list(table.columns)
    source = pick_column(table, keys.source_column) if keys.source_column else None
    target = pick_column(table, keys.target_column[0]) if keys.target_column else None
    if source and source == target:
        raise FairimError("dataset.source_column and dataset.target_column name the same column.")
    if source and target:
        return table, source, target
    places = end_columns(names) if table.has_header else None
    usable = [names[at] for at in places] if places else unnamed_ends(table)
    if source or target:
        rest = [name for name in (*usable, *names) if name not in (source, target)]
        kept = usable[1] if source and usable[1] != source else rest[0]
        return table, source or kept, target or kept
    source, target = usable
    if places is None:
        table = _check_guess(table, source, target)
    elif keys.directed is None and implies_direction(source):
        table = table.noting(
            f"{table.origin} looks directed, from {quoted(source)} to {quoted(target)}, and was "
            "read as undirected. Set dataset.directed=true or dataset.directed=false to settle it."
        )
    elif keys.directed and "follower" in fold(source):
        table = table.noting(
            f"Influence runs from {quoted(source)} to {quoted(target)}. If it should run the other "
            "way, swap them with dataset.source_column and dataset.target_column."
        )
    return table, source, target


def unnamed_ends(table: Table) -> list[str]:
    """The two columns that are taken for a tie's ends where no name tells."""
    names = list(table.columns)
    if table.has_header:
        likely = [name for name in names if not is_measure(name)]
        if len(likely) > 2 and fold(likely[0]) == "id":
            likely.pop(0)
        return (likely if len(likely) > 1 else names)[:2]
    if len(names) > 2 and all(map(_ARROW.fullmatch, sample_labels(table.columns[names[1]]))):
        return [names[0], names[2]]
    if len(names) > 2 and sample_labels(table.columns[names[0]]) == {"e"}:
        return names[1:3]  # DIMACS opens each edge with an e
    return names[:2]


def _check_guess(table: Table, source: str, target: str) -> Table:
    """Stop where two other columns look more like the ends, as in "time, person, person"."""
    keys = "dataset.source_column and dataset.target_column"
    names = list(table.columns)[:COLUMNS_COMPARED]
    if len(names) > 2:
        labels = {name: sample_labels(table.columns[name]) for name in {*names, source, target}}

        def shared(pair: Sequence[str]) -> float:
            first, second = (labels[name] for name in pair)
            return len(first & second) / max(len(first | second), 1)

        pairs = [
            pair
            for pair in combinations(names, 2)
            if min(len(labels[name]) for name in pair) >= FEWEST_COMPARED
            and {source, target} & set(pair)
        ]
        best = max(pairs, key=shared, default=(source, target))
        if shared(best) > max(SHARED_BY_ENDS, 2 * shared((source, target))):
            raise FairimError(
                f"It is not clear which columns of {table.origin} hold the two people: {best[0]!r} "
                f"and {best[1]!r} share far more of their values than {source!r} and {target!r} "
                f"do. Name them with {keys}. If each row is a person who names others, add "
                "dataset.layout=survey."
            )
    rivals = [name for name in names if name not in (source, target) and not is_measure(name)]
    if table.has_header and (rivals or id_rank(source) <= 1):
        return table.noting(
            f"The ties of {table.origin} were taken to run from {quoted(source)} to "
            f"{quoted(target)}. If other columns hold the two people, name them with {keys}."
        )
    return table


def _set_aside_half_rows(
    table: Table, source: str, target: str
) -> tuple[Table, tuple[Roster, ...]]:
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
    if len(whole.lines) and all(map(is_number, sample_labels(whole.columns[source]))):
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
    people = Roster(table.origin, take(lone, lone.codes >= 0))
    return whole.noting(warning, rows_without_a_tie=int(half.sum())), (people,)


def _edge_columns(table: Table, names: Sequence[str]) -> Mapping[str, Values]:
    """The other columns. networkx writes them all into one, as {'weight': 2}."""
    if table.has_header or len(names) != 1 or not len(table.lines):
        return subset(table.measures, names)
    packed = table.measures[names[0]]
    if not isinstance(packed, Column) or not all(each.startswith("{") for each in packed.labels):
        return subset(table.measures, names)
    items = [
        {key: text or number for key, text, number in _DICTIONARY_ITEM.findall(label)}
        for label in packed.labels
    ]
    keys = dict.fromkeys(key for item in items for key in item)
    return Lazy({key: partial(relabel, packed, [i.get(key, "") for i in items]) for key in keys})


def _with_stated_direction(draft: Draft, table: Table, others: Sequence[str]) -> Draft:
    """Gephi's tables say of each tie whether it is directed."""
    for name in (name for name in others if fold(name) == "type"):
        kinds = as_column(table.columns[name])
        words = [label.casefold() for label in kinds.labels]
        if words and set(words) <= {"directed", "undirected", "mutual"}:
            if "directed" not in words:
                return replace(draft, direction="undirected")
            both_ways = look_up(np.array(words) != "directed", kinds.codes, False)
            return with_reverses(replace(draft, direction="directed"), both_ways)
    return draft
