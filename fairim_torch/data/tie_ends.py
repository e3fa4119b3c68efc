"""Attributes that an edge list gives of each tie's two people, as in source_gender."""

from dataclasses import replace

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster, locate
from fairim_torch.data.columns import as_column, concatenate, relabel, take
from fairim_torch.data.ids import id_values, loose_spelling
from fairim_torch.data.network import Column
from fairim_torch.data.wording import quoted


def with_end_attributes(draft: NetworkDraft, quietly: bool = False) -> NetworkDraft:
    """Make node columns of those on which all of a person's rows agree."""
    known = {name.casefold() for roster in draft.rosters for name in roster.columns}
    at, columns, notes = locate(draft), {}, {}
    for name, pair in draft.end_columns.items():
        if name.casefold() in known:
            continue
        given = [
            (people, values)
            for people, values in zip((at.sources, at.targets), pair, strict=True)
            if values is not None
        ]
        if pair[1] is None:
            alone = zip(at.rosters, draft.rosters, strict=True)
            given += [(people, each.beside[name]) for people, each in alone if name in each.beside]
        cells = as_column(concatenate([values for _, values in given]))
        filled = cells.codes >= 0
        people, stated = (
            np.concatenate([people for people, _ in given])[filled],
            cells.codes[filled],
        )
        codes = np.full(len(at.ids), -1, dtype=np.int32)
        codes[people] = stated
        alike = relabel(
            Column(np.arange(len(cells.labels), dtype=np.int32), ()),
            map(loose_spelling, cells.labels),
        ).codes
        if not (differ := alike[codes[people]] != alike[stated]).any():
            columns[name] = Column(codes, cells.labels)
            continue
        row = int(differ.argmax())
        first, second = (quoted(cells.labels[code]) for code in (stated[row], codes[people[row]]))
        notes[name.casefold()] = (
            f"{quoted(name)} in {draft.origin} cannot give groups, since "
            f"{quoted(at.ids[people[row]])} has both {first} and {second}."
        )
    described = np.zeros(len(at.ids), dtype=np.bool_)
    for column in columns.values():
        described |= column.codes >= 0
    kept = {name: take(column, described) for name, column in columns.items()}
    roster = Roster(draft.origin, take(id_values(at.ids), described), kept)
    draft = replace(draft, rosters=(*draft.rosters, roster), end_columns={})
    return draft if quietly or not notes else draft.noting(*notes.values(), conflicts=notes)
