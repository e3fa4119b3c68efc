"""Tables with a row a person who names their ties: surveys and adjacency lists."""

import re
from collections.abc import Iterable, Sequence

from fairim_torch.data.assemble import Draft, Roster
from fairim_torch.data.columns import as_column, encode, is_blank, subset, texts
from fairim_torch.data.formats.grid import Grid, Row, Table
from fairim_torch.data.ids import loose_spelling, plain_spelling
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.tables.contents import (
    ID_COLUMNS_TRIED,
    NAMED_SHARE,
    find_survey,
    holds_lists,
    respondents_of,
)
from fairim_torch.data.tables.edge_list import pick_column, sample_labels
from fairim_torch.data.tables.names import (
    end_columns,
    fold,
    id_rank,
    is_friend_word,
    lists_friends,
    numbered_series,
)
from fairim_torch.data.tables.nominations import is_nobody, named_in
from fairim_torch.data.wording import examples, people, quoted
from fairim_torch.errors import FairimError, counted


def _is_list(table: Table, person: str, friends: str) -> bool:
    return lists_friends(friends) or holds_lists(table, person, friends)


def _share_named(table: Table, person: str, friends: Sequence[str]) -> float:
    respondents = respondents_of(table, person)
    named = {
        loose_spelling(part)
        for name in friends
        for is_list in [_is_list(table, person, name)]
        for label in sample_labels(table.columns[name])
        for part in named_in(label, respondents, is_list)
        if part in respondents or not is_nobody(part)
    }
    return len(named & respondents) / len(named) if named else 0.0


def survey_columns(table: Table, keys: FileKeys) -> tuple[str, list[str]] | None:
    """The respondent's column and those that name their ties; None if this is no survey."""
    names = list(table.columns)
    insist = keys.layout == "survey" or len(keys.target_column) > 1
    if keys.target_column:
        series = [[pick_column(table, name) for name in keys.target_column]]
        if not insist and not _target_is_list(table, keys, series[0][0]):
            return None
        insist = True
    else:
        series = _likely_series(names) if table.has_header else []
        if insist and not series:
            found_by_content = find_survey(table)
            series = [found_by_content[1] if found_by_content else names[1:]]
    found = [
        (person, friends, _share_named(table, person, friends))
        for friends in series
        if friends and (person := _respondent_column(table, keys, friends))
    ]
    ends = end_columns(names)
    chosen = [
        (person, friends, share)
        for person, friends, share in found
        if insist or _is_survey(names, ends, person, friends, share)
    ]
    if not chosen:
        if insist:
            raise FairimError(
                f"A survey needs a column of respondents and others of friends. {table.origin} has "
                f"{examples(names)}. Name them with dataset.id_column and dataset.target_column."
            )
        return None
    person, first, _ = max(chosen, key=lambda each: (is_friend_word(each[1][0]), each[2]))
    # "best friend" beside "friend 1" and "friend 2" names ties too.
    extra = [
        name
        for name in names
        if not keys.target_column
        and name not in (person, *first)
        and fold(name).endswith("friend")
        and _share_named(table, person, [name]) >= NAMED_SHARE
    ]
    return person, [*first, *extra]


def _target_is_list(table: Table, keys: FileKeys, target: str) -> bool:
    if keys.source_column:
        return _is_list(table, pick_column(table, keys.source_column), target)
    others = [name for name in table.columns if name != target][:ID_COLUMNS_TRIED]
    return lists_friends(target) or any(holds_lists(table, name, target) for name in others)


def _likely_series(names: Sequence[str]) -> list[list[str]]:
    numbered = [[names[at] for at in places] for places in numbered_series(names)]
    series = [each for each in numbered if len(each) > 1 or is_friend_word(each[0])]
    lettered = [name for name in names if re.fullmatch("friend[a-j]", fold(name))]
    return [*series, *([name] for name in names if lists_friends(name)), *filter(None, [lettered])]


def _is_survey(
    names: Sequence[str],
    ends: tuple[int, int] | None,
    person: str,
    friends: list[str],
    share: float,
) -> bool:
    named_ends = [names[at] for at in ends] if ends else []
    if named_ends == friends:
        # "id, friend1, friend2" is a survey; "friend1, friend2, weight" and "id, node1, node2" not.
        before = names.index(person) < names.index(friends[0]) and id_rank(person) < 3
        return is_friend_word(friends[0]) and (id_rank(person) <= 1 or (before and share > 0))
    if named_ends and not set(named_ends) & {*friends} and len(friends) == 1:
        return False  # "source, target, contacts" counts contacts
    if is_friend_word(friends[0]):
        return not named_ends or person in named_ends or share >= NAMED_SHARE
    return not named_ends and share >= NAMED_SHARE and (len(friends) > 2 or id_rank(person) <= 1)


def _respondent_column(table: Table, keys: FileKeys, friends: Sequence[str]) -> str | None:
    if keys.source_column or (keys.id_column and keys.id_column in table.columns):
        return pick_column(table, keys.source_column or keys.id_column or "")
    others = [name for name in table.columns if name not in friends]

    def merit(name: str) -> tuple[float, int]:
        distinct = len(as_column(table.columns[name]).labels) / max(len(table.lines), 1)
        # Rounded, so that a row number that matches a little better does not beat the ids.
        matches = _share_named(table, name, friends) * distinct >= NAMED_SHARE / 2
        return matches, -id_rank(name)

    return max(others, key=lambda n: (*merit(n), _share_named(table, n, friends)), default=None)


def read_survey(table: Table, person: str, friends: Sequence[str]) -> Draft:
    nameless = is_blank(table.columns[person])
    if nameless.any():
        table = table.only(~nameless).noting(
            f"{counted(int(nameless.sum()), 'row')} of {table.origin} without {quoted(person)} "
            f"had to be left out, the first on line {table.lines[int(nameless.argmax())]}."
        )
    ids = texts(table.columns[person])
    exact = set(ids) | set(map(plain_spelling, ids))
    spelled: dict[str, set[str]] = {}
    for each in ids:
        spelled.setdefault(loose_spelling(each), set()).add(each)
    loose = set(spelled)
    rows, targets = [], []
    placeholders, respelled, outsiders = set[str](), set[str](), set[str]()
    for name in friends:
        is_list = _is_list(table, person, name)
        for row, text in enumerate(texts(table.columns[name])):
            for part in named_in(text, loose, is_list) if text else ():
                if plain_spelling(part) not in exact:
                    if len(alike := spelled.get(loose_spelling(part), set())) == 1:
                        respelled.add(part)
                        (part,) = alike
                    elif is_nobody(part):
                        placeholders.add(part)
                        continue
                    else:
                        outsiders.add(plain_spelling(part))
                rows.append(row)
                targets.append(part)
    attributes = subset(table.columns, (n for n in table.columns if n not in (person, *friends)))
    facts = {"id_column": person, "friend_columns": list(friends), "named_only": len(outsiders)}
    return Draft(
        table.origin,
        f"survey, {table.format}",
        encode(ids[row] for row in rows),
        encode(targets),
        rosters=(Roster(table.origin, table.columns[person], attributes, table.lines),),
        facts={**table.facts, **facts},
        warnings=(
            *table.warnings,
            *_survey_notes(table.origin, placeholders, respelled, outsiders),
        ),
    )


def _survey_notes(
    origin: str, placeholders: set[str], respelled: set[str], outsiders: set[str]
) -> Iterable[str]:
    if placeholders:
        verb = "was" if len(placeholders) == 1 else "were"
        yield f"In {origin}, {examples(sorted(placeholders))} {verb} read as naming nobody."
    if respelled:
        yield (
            f"In {origin}, {examples(sorted(respelled))} was matched to a respondent whose id "
            "differs only in case or spacing."
        )
    if outsiders:
        yield (
            f"{origin} names {people(len(outsiders))} with no row of their own: "
            f"{examples(sorted(outsiders))}. They are kept, without attributes. "
            "Correct any that are misspellings or codes for no answer."
        )


def looks_like_adjacency_list(rows: Sequence[Row]) -> bool:
    """Rows of many lengths, each opening with another person and going on with known people."""
    firsts = {row.cells[0].rstrip(":") for row in rows}
    if rows and all(row.cells[0].endswith(":") for row in rows):
        return True
    widths = {len(row.cells) for row in rows}
    if len(firsts) < len(rows) or len(widths) < 2 or max(widths) < 3:
        return False
    known = firsts | {row.cells[1] for row in rows if len(row.cells) > 1}
    further = [text for row in rows for text in row.cells[2:] if text]
    if len(widths) > 2 and all(text.isdigit() for text in (*known, *further)):
        return True
    return len(set(further)) > 1 and sum(text in known for text in further) > len(further) / 2


def read_adjacency_list(grid: Grid, first_line: int, guessed: bool) -> Draft:
    rows = [(row.cells[0].removesuffix(":"), row) for row in grid.rows(first_line)]
    for person, row in rows:
        if not person:
            raise FairimError(f"Line {row.line} of {grid.origin} does not start with a person.")
    ties = [(person, other.rstrip(",")) for person, row in rows for other in row.cells[1:]]
    ties = [tie for tie in ties if tie[1] not in ("", ":")]
    note = (
        f"The rows of {grid.origin} differ in length, so each was read as a person and all their "
        "ties. If only the first two cells are people, set dataset.layout=edges."
    )
    return Draft(
        grid.origin,
        f"adjacency list, {grid.format}",
        encode(source for source, _ in ties),
        encode(target for _, target in ties),
        rosters=(Roster(grid.origin, encode(person for person, _ in rows)),),
        facts=grid.facts,
        warnings=(*grid.warnings, *([note] if guessed else [])),
    )
