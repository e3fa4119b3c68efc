"""The ties of a table with a row for each, once its two ends are known."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster, with_reverses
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
from fairim_torch.data.formats.grid import DataTable
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.network import Column, Values
from fairim_torch.data.tables.margins import drop_margins
from fairim_torch.data.tables.names import (
    end_attributes,
    fold,
    id_rank,
    is_directed_word,
    is_place,
)
from fairim_torch.data.tables.roles import Role, holds_numbers, recast, table_draft
from fairim_torch.data.weights import without_non_ties
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError, counted

_TWO_NUMBERS = re.compile(r"[0-9]++[ \t,;|]++[0-9]")
_DICTIONARY_ITEM = re.compile(r"""['"]([^'"]+)['"]: (?:np\.\w+\()?(?:'([^']*)'|([^,})]*))""")


def read_edge_list(
    table: DataTable, source: str, target: str, keys: FileKeys, layout: str = "edges"
) -> NetworkDraft:
    """Every other column becomes an edge column, and may also describe one of the two people."""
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
    cells = subset(table.columns, table.columns, rows[named])
    people = Roster(table.origin, take(lone, named), beside=cells)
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
