"""Ids that start again in each school or village, where a person is a place and an id together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import filterfalse
from typing import NoReturn

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster
from fairim_torch.data.columns import as_column, concatenate, length, relabel, take, text_at, texts
from fairim_torch.data.formats.grid import ROWS_COMPARED
from fairim_torch.data.ids import natural_key, plain_spelling
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.network import Column, Values
from fairim_torch.data.readings import Alternative, AmbiguousError, Evidence, Reading, choose
from fairim_torch.data.tables.names import fold, is_measure, is_place, is_time
from fairim_torch.data.tables.node_table import counts_rows
from fairim_torch.data.tables.roles import Role, recast
from fairim_torch.data.wording import EXAMPLES, examples, quoted
from fairim_torch.errors import FairimError, counted

# This many repeated ids are slips, which are named by their rows.
SLIPS = 2
# Fewer rows than this share a value by chance, and are no school.
FEWEST_ROWS = 4


def with_scopes(draft: NetworkDraft, keys: FileKeys) -> NetworkDraft:
    """The draft, with ids such as "Elm:7" if they start again. Its last roster lists the people."""
    if keys.within is not None:
        return _scoped(draft, keys.within) if keys.within else draft
    roster = draft.rosters[-1] if draft.rosters else None
    if roster and roster.columns and roster.lines is not None:
        return _by_repeats(draft, roster)
    places = [name for name in (*draft.edge_columns, *draft.end_columns) if is_place(name)]
    name = next((name for name in places if _starts_again(draft, name)), None)
    if name is None:
        if (block := _blocks(draft)) is None:
            return draft
        name, counted_anew = block
        if not counted_anew:
            return draft.noting(
                f"{draft.origin} has the same ids in more than one {quoted(name)}, and all its "
                "rows count.",
                advice="dataset.where keeps some; if the ids start again, set dataset.within.",
            )
    apart = partial(_scoped, draft, [name])
    readings = [
        Reading(
            f"ids start again in each {quoted(name)}", Evidence.LIKELY, {"within": name}, apart
        ),
        Reading(
            "an id is one person throughout", Evidence.LIKELY, {"within": "none"}, lambda: draft
        ),
    ]
    question = f"{draft.origin} has the same ids in more than one {quoted(name)}. It could be that:"
    return choose(question, readings, keys.directed)


def _by_repeats(draft: NetworkDraft, roster: Roster) -> NetworkDraft:
    """Look for the column within whose values a table's repeated ids are all different."""
    rows, distinct = length(roster.ids), len(as_column(roster.ids).labels)
    if distinct == rows:
        return draft
    places = [name for name in roster.columns if is_place(name)]
    others = [name for name in roster.columns if is_time(name) or _find(name, draft.edge_columns)]
    # In a survey of numbered people, a column of any name may be their place.
    own = roster.origin == draft.origin and text_at(roster.ids, 0)[-1:].isdigit()
    sizes = {n: len(as_column(roster.columns[n]).labels) for n in roster.columns if own}
    blocks = sorted((n for n in sizes if FEWEST_ROWS * sizes[n] <= rows), key=sizes.__getitem__)
    for names in (*([name] for name in (*places, *others)), places, *([name] for name in blocks)):
        if not names or len(_joined(roster.ids, [roster.columns[n] for n in names]).labels) < rows:
            continue
        if names[0] in places and all(_tie_scopes(draft, name) for name in names):
            scoped = _scoped(draft, names)
            return scoped.noting(
                f"The ids of {roster.origin} start again in each {examples(names)}, so people are "
                f"named like {quoted(texts(take(scoped.rosters[-1].ids, slice(1)))[0])}."
            )
        if rows - distinct > SLIPS:
            _ask_for_rows(draft, roster, names[0])
    return draft


def _ask_for_rows(draft: NetworkDraft, roster: Roster, name: str) -> NoReturn:
    own = roster.origin == draft.origin
    shared = _tie_scopes(draft, name) is not None
    keys = ["where"] * shared + ["nodes_where"] * (not own)
    choices = row_choices(name, roster.columns[name], keys)
    if shared and not is_time(name):
        choices.append(
            Alternative(f"all rows, as different people in each {quoted(name)}", {"within": name})
        )
    raise AmbiguousError(
        f"The ids of {roster.origin} start again in each {quoted(name)}. Say which rows are meant:",
        choices,
    )


def row_choices(
    name: str, values: Values, keys: Sequence[str], rows: int | None = None
) -> list[Alternative]:
    """The first values of a column as choices; with `rows`, only those that have so many."""
    column = as_column(values)
    sizes = np.bincount(column.codes[column.codes >= 0], minlength=len(column.labels)).tolist()
    found = sorted(zip(column.labels, sizes, strict=True), key=lambda each: natural_key(each[0]))
    return [
        Alternative(
            f"the {counted(size, 'row')} with {quoted(label)} as {quoted(name)}",
            dict.fromkeys(keys, f"{name}={label}"),
        )
        for label, size in found
        if rows in (None, size)
    ][:EXAMPLES]


def _starts_again(draft: NetworkDraft, name: str) -> bool:
    """Whether numbered people mostly come up in several places."""
    scopes = _tie_scopes(draft, name)
    ids = as_column(concatenate([draft.sources, draft.targets]))
    if not scopes or not all(label[-1].isdigit() for label in ids.labels[:100]):
        return False
    places = as_column(concatenate(scopes))
    pairs = np.unique(ids.codes.astype(np.int64) * (len(places.labels) + 1) + places.codes + 1)
    return 4 * len(pairs) > 5 * len(ids.labels)


def _blocks(draft: NetworkDraft) -> tuple[str, bool] | None:
    """A column of any name that cuts the rows into blocks with the same numbered people.

    Also whether each block counts its people without a gap, and not all to the same number.
    """
    rows = length(draft.sources)
    if rows > ROWS_COMPARED or draft.rosters or draft.is_matrix:
        return None
    for name in filterfalse(is_measure, draft.edge_columns):
        codes = as_column(draft.edge_columns[name]).codes
        blocks = np.split(np.arange(rows), np.flatnonzero(np.diff(codes)) + 1)
        whole = 1 < len(blocks) == len(np.unique(codes)) and min(map(len, blocks)) >= FEWEST_ROWS
        if whole and _starts_again(draft, name):
            ends = draft.sources, draft.targets
            ids = [concatenate([take(end, block) for end in ends]) for block in blocks]
            sizes = {len(as_column(each).labels) for each in ids}
            return name, len(sizes) > 1 and all(map(counts_rows, ids))
    return None


def _find(name: str, columns: Mapping[str, object]) -> str | None:
    """The column of that name, or else of that place: "sch_id" for "school"."""
    same = [each for each in columns if each.casefold() == name.casefold()]
    alike = [each for each in columns if is_place(each) and fold(each)[:3] == fold(name)[:3]]
    return next(iter(same or alike * is_place(name)), None)


def _tie_scopes(draft: NetworkDraft, name: str) -> tuple[Values, Values] | None:
    """The place of each tie's source and of its target."""
    if found := _find(name, draft.end_columns):
        source, target = draft.end_columns[found]
        return None if source is None or target is None else (source, target)
    if found := _find(name, draft.edge_columns):
        return draft.edge_columns[found], draft.edge_columns[found]
    own = draft.rosters[0] if draft.rosters and draft.rosters[0].origin == draft.origin else None
    if own is None or own.lines is None or draft.lines is None:
        return None
    if found := _find(name, own.columns):
        # A respondent names people of their own place.
        places = take(own.columns[found], np.searchsorted(own.lines, draft.lines, "right") - 1)
        return places, places
    return None


def _joined(ids: Values, scopes: Sequence[Values]) -> Column:
    def prefixed(inner: Column, outer: Values) -> Column:
        place, width = as_column(outer), len(inner.labels)
        pairs, codes = np.unique(
            place.codes.astype(np.int64) * width + inner.codes, return_inverse=True
        )
        names = [*place.labels, ""]
        labels = (
            f"{plain_spelling(names[pair // width])}:{plain_spelling(inner.labels[pair % width])}"
            for pair in pairs.tolist()
        )
        return relabel(Column(codes.astype(np.int32), ()), labels)

    return reduce(prefixed, reversed(scopes), as_column(ids))


def _scoped(draft: NetworkDraft, names: Sequence[str]) -> NetworkDraft:
    def missing(origin: str, name: str) -> FairimError:
        return FairimError(f"dataset.within needs a column {quoted(name)} in {origin}.")

    ends = []
    for name in names:
        if not (scopes := _tie_scopes(draft, name)):
            raise missing(draft.origin, name)
        ends.append(scopes)
        draft = recast(draft, name, Role.SCOPE)
    rosters = []
    for roster in draft.rosters:
        columns = roster.columns or roster.beside
        found = [_find(name, columns) for name in names]
        if None in found:
            raise missing(roster.origin, names[found.index(None)])
        scope = [columns[name] for name in filter(None, found)]
        rosters.append(replace(roster, ids=_joined(roster.ids, scope)))
    sources, targets = (
        _joined(ids, [pair[side] for pair in ends])
        for side, ids in enumerate((draft.sources, draft.targets))
    )
    # The place of a tie is now that of both its people.
    of_ends = dict(zip(names, ends, strict=True))
    scoped = replace(
        draft,
        sources=sources,
        targets=targets,
        rosters=tuple(rosters),
        end_columns={**draft.end_columns, **of_ends},
    )
    return scoped.noting(within=list(names))
