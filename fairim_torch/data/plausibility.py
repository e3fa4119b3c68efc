"""The check that follows any reading: is this a network that somebody could have meant?"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import NetworkDraft, Positions, Roster, locate
from fairim_torch.data.attributes import MISSING
from fairim_torch.data.columns import (
    IntegerTexts,
    as_column,
    as_numbers,
    length,
    take,
    texts,
    to_number,
)
from fairim_torch.data.formats.grid import HEAD_ROWS, ROWS_COMPARED
from fairim_torch.data.ids import unify
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.network import Column, Network
from fairim_torch.data.tables.names import end_columns, is_total
from fairim_torch.data.typos import MOST_COMPARED, Names, name_words, tidied, without_accents
from fairim_torch.data.wording import EXAMPLES, examples, people, quoted
from fairim_torch.errors import FairimError, Message, counted

# A handful of people may all know each other.
LARGEST_CLIQUE = 7
# So few people in so many rows are more often the values of a scale.
FEW_PEOPLE = 10
MANY_ROWS = 200
# Below this share of the smaller file, the two files are not about the same people.
FEWEST_MATCHED = 0.5
# A table that covers less of the network than this is taken only if dataset.id_column is set.
LEAST_COVERED = 0.1
# Fewer strangers than this can fill one end of every edge by chance, as a star's centre does.
FEWEST_STRANGERS = 3
# Larger networks are not typed by hand, and the checks would cost as much as reading them.
MOST_CHECKED = 200_000
# One word among this many ids that are otherwise numbers is a total, a heading or a missing value.
NUMBERS_A_STRAY = 4
MOST_STRAYS = 4

# True outsiders seldom have nearly a respondent's name; in typed surveys, far more than this do.
TYPED_SHARE = 0.2
MATCH_NAMES = "Run task=match, check its matches.csv, and add dataset.matches=matches.csv."

_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?(E\+[0-9]+|e\+(1[5-9]|[2-9][0-9]))")


class MismatchError(FairimError):
    """Few of a node table's ids are those of the edges."""


def check_plausible(draft: NetworkDraft, network: Network, keys: FileKeys) -> Iterator[str]:
    """Refuse what cannot be meant, and warn of what seldom is."""
    origin, nodes, rows = draft.origin, network.nodes, length(draft.sources)
    told = keys.layout or keys.source_column or keys.target_column
    if not told and "source_column" in draft.facts and rows > 2:
        _check_ends_are_people(draft)
    if not told and not keys.edges.separator and "separator" in draft.facts:
        _check_not_code(origin, network.ids[:HEAD_ROWS])
    if not network.arcs:
        yield f"{origin} holds no edges." if draft.format != "no ties" else "No ties were given."
    if nodes > LARGEST_CLIQUE and network.arcs == nodes * (nodes - 1) and not keys.tie_values:
        yield Message(
            f"In {origin}, each of the {people(nodes)} is tied to every other.",
            "If it lists every pair, say which are ties with dataset.weight_column and "
            "dataset.tie_values.",
        )
    elif nodes <= FEW_PEOPLE and rows >= MANY_ROWS and not told:
        yield Message(
            f"{origin} has {rows:,} rows but only {people(nodes)}: {examples(network.ids)}.",
            "If those are no people, name the right columns with dataset.source_column and "
            "dataset.target_column.",
        )
    for warning in negative_entries(draft):
        yield Message(warning, "To choose the values that are, list them in dataset.tie_values.")
    for name, _ in keys.edges.where if "node_table" in draft.facts and not keys.nodes.where else ():
        if name.casefold() in map(str.casefold, network.node_columns):
            yield Message(
                f"dataset.where keeps only some ties, and all of {draft.facts['node_table']}.",
                f"To keep only some people too, set dataset.nodes_where by {quoted(name)}.",
            )
    small = draft.tables and nodes <= MOST_CHECKED and not isinstance(network.ids, IntegerTexts)
    if small and "node_table" not in draft.facts and keys.nobody is None:
        for mark in (each for each in network.ids if each.casefold() in MISSING | {"na"}):
            yield Message(
                f"{quoted(mark)} in {origin} counts as a person.",
                "If it marks a missing answer, list it in dataset.nobody.",
            )
    added = set(network.facts.get("added", ()))
    yield from _id_warnings(
        origin, [who for who in network.ids if who not in added] if added else network.ids
    )


def _only_named(at: Positions) -> list[str]:
    """The people from whom no tie starts, and who have no row."""
    known = np.zeros(len(at.ids), dtype=np.bool_)
    for positions in (at.sources, *at.rosters):
        known[positions] = True
    return [at.ids[v] for v in np.flatnonzero(~known).tolist()]


def with_typing_noted(draft: NetworkDraft) -> NetworkDraft:
    """Warn if many of those who are only named have nearly another person's name."""
    small = draft.answers or (
        "source_column" in draft.facts and length(draft.sources) <= ROWS_COMPARED
    )
    if not small or "matched" in draft.facts or not draft.facts.get("header", True):
        return draft
    strangers = _only_named(at := locate(draft))
    tried, names = strangers[:: 1 + len(strangers) // MOST_COMPARED], Names(at.ids)
    close = [(text, min(meant)) for text in tried if (meant := names.meant(text))]
    if len(close) < max(2, TYPED_SHARE * len(tried)):
        return draft
    pair = " and ".join(map(quoted, close[0]))
    return draft.noting(
        f"Names in {draft.origin} look typed: {pair} count as two people.",
        advice=MATCH_NAMES,
        looks_typed=True,
    )


@contextmanager
def advising_matches(draft: NetworkDraft) -> Iterator[None]:
    """Where a typed survey fails to join or has namesakes, matching is the way out."""
    try:
        yield
    except FairimError as error:
        worded = (
            draft.answers
            and "matched" not in draft.facts
            and any(map(name_words, as_column(draft.targets).labels))
        )
        typed = draft.facts.get("looks_typed") or (worded and isinstance(error, MismatchError))
        if (
            not typed
            or (error.key and not isinstance(error, MismatchError))
            or hasattr(error, "readings")
        ):
            raise
        advice = f"{error.advice} Were the names typed? {MATCH_NAMES}".lstrip()
        raise FairimError(
            error.reason, advice=advice, file=error.file, column=error.column, key="dataset.matches"
        ) from None


def with_strangers_noted(draft: NetworkDraft, at: Positions) -> NetworkDraft:
    """Count the people whom a survey names, and who gave no answer."""
    if not draft.tables or draft.tables[0]["layout"] != "survey":
        return draft
    strangers, unanswered = _only_named(at), len(np.setdiff1d(at.targets, at.rosters[0]))
    if strangers and "node_table" not in draft.facts:
        draft = draft.noting(
            f"{draft.origin} names {people(len(strangers))} with no row of their own: "
            f"{examples(strangers)}. They are kept, without attributes. "
            "Correct any that are misspellings or codes for no answer."
        )
    return draft.noting(named_only=len(strangers), unanswered=unanswered)


def negative_entries(draft: NetworkDraft) -> Iterator[str]:
    """A warning if a matrix has negative entries that count as ties."""
    if not draft.is_matrix or "weight" not in draft.edge_columns:
        return
    negative = as_numbers(draft.edge_columns["weight"]) < 0
    if count := int(
        np.count_nonzero(negative if draft.no_ties is None else negative & ~draft.no_ties)
    ):
        entries = counted(count, "negative entry", "negative entries")
        yield f"{draft.origin} has {entries}, counted as ties."


def _check_ends_are_people(draft: NetworkDraft) -> None:
    """Two columns that no name marks as a tie's ends may hold entries, or measurements."""
    if end_columns([draft.facts["source_column"], draft.facts["target_column"]]):
        return
    ends = [texts(take(end, slice(HEAD_ROWS))) for end in (draft.sources, draft.targets)]
    if draft.edge_columns and {*ends[0], *ends[1]} <= {"0", "1"}:
        named = "only the people 0 and 1"
    elif shares := [
        end for end in ends if set(end) != {"0"} and all(0 <= to_number(t) < 1 for t in end)
    ]:
        named = f"people such as {examples(shares[0], 2)}"
    else:
        return
    raise FairimError(
        f"As an edge list, {draft.origin} would name {named}. If it is a matrix, it needs a row "
        "and a column for each person.",
        advice="If it is people by events, set dataset.layout=two_mode. If it is an edge list, "
        "name its ends with dataset.source_column and dataset.target_column.",
        key="dataset.layout",
    )


def _check_not_code(origin: str, ids: Sequence[str]) -> None:
    """A program's text, or what it printed, leaves halves of brackets in the cells."""
    halves = [each for each in ids if sum(map(each.count, "([{")) != sum(map(each.count, ")]}"))]
    if 3 * len(halves) >= len(ids):
        raise FairimError(
            f"{origin} looks like code or printed output, not a table: it would name people such "
            f"as {examples(halves, 2)}. Save the network as CSV.",
            advice="If those are its ids, set dataset.layout.",
            key="dataset.layout",
        )


def _id_warnings(origin: str, ids: Sequence[str]) -> list[str]:
    if isinstance(ids, IntegerTexts) or len(ids) > MOST_CHECKED:
        return []
    if rounded := [each for each in ids if _ROUNDED.fullmatch(each)]:
        raise FairimError(
            f"{origin} has ids such as {examples(rounded, 2)}: long numbers that were rounded, so "
            "different people may now share one. Export the ids again, as text."
        )
    warnings = []
    if broken := [each for each in ids if "\n" in each]:
        warnings.append(
            f"The id {quoted(broken[0])} in {origin} runs over several lines. "
            "Look for a stray quotation mark, which would hide the rows up to the next one."
        )
    words = [each for each in ids if not each.removeprefix("-").isdigit()]
    if 0 < len(words) <= min(MOST_STRAYS, len(ids) / NUMBERS_A_STRAY):
        warnings.append(
            f"Nearly all ids in {origin} are whole numbers, but {examples(words)} also counted as "
            "people. Remove any row that is a heading, a total or a missing value."
        )
    elif totals := [each for each in words if not each[-1].isdigit() and is_total(each)]:
        warnings.append(
            f"{examples(totals)} in {origin} counts as a person. If it is a sum, remove its rows."
        )
    first_of: dict[str, str] = {}
    for each in ids:
        loose = each.lstrip("0") if each.isdigit() else tidied(each)
        if first_of.setdefault(loose, each) != each:
            warnings.append(
                f"Ids such as {quoted(first_of[loose])} and {quoted(each)} in {origin} are "
                "different people. If they are one person, spell them the same."
            )
            break
    return warnings


def check_join(
    draft: NetworkDraft,
    at: Positions,
    roster: Roster,
    missing: NDArray[np.int64],
    id_column: str | None,
    keys: FileKeys,
) -> list[str]:
    """Refuse two tables that hardly join. `missing` are the people whom `roster` lacks."""
    absent = [at.ids[each] for each in missing[:EXAMPLES].tolist()]
    if id_column is not None:
        _check_enough_match(draft, roster, id_column, keys, len(at.ids), len(missing), absent)
        if len(missing) >= FEWEST_STRANGERS and keys.id_column is None:
            _check_both_ends_are_people(draft, roster, at, missing, id_column)
    if not len(missing):
        return []
    kept = " dataset.nodes_where leaves out rows, not ties." if keys.nodes.where else ""
    described = draft.end_columns or any(each.columns for each in draft.rosters)
    without = "without what it says of the others" if described else "without attributes"
    return [
        f"{people(len(missing))} in {draft.origin} cannot be found in {roster.origin}, such as "
        f"{examples(absent)}. They are kept, {without}.{kept}"
        + _shift_hint(at.ids, roster, missing)
        + _accent_hint(absent, roster)
    ]


def _check_enough_match(
    draft: NetworkDraft,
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
        + "Check that the files belong together.",
        advice="If they do, name the column with dataset.id_column."
        + " If its rows are in the people's order, set dataset.nodes_layout=in_order."
        * (rows == linked),
        column=id_column,
        key="dataset.id_column",
    )


def _check_both_ends_are_people(
    draft: NetworkDraft, roster: Roster, at: Positions, missing: NDArray[np.int64], id_column: str
) -> None:
    """A file that lacks its second column of people has a count or a label read as one."""
    stranger = np.zeros(len(at.ids), dtype=np.bool_)
    stranger[missing] = True
    for end in (at.sources, at.targets):
        if stranger[end].all() and len(distinct := np.unique(end)) >= FEWEST_STRANGERS:
            shown = examples(at.ids[each] for each in distinct[:EXAMPLES].tolist())
            raise MismatchError(
                f"One end of every edge in {draft.origin} is nobody in {roster.origin}: {shown}.",
                advice="An edge needs two columns of people; name them with "
                "dataset.source_column and dataset.target_column. If these do belong in the "
                f"network, confirm the node table's ids, {quoted(id_column)}, with "
                "dataset.id_column.",
                key="dataset.source_column",
            )


def _accent_hint(absent: Sequence[str], roster: Roster) -> str:
    if not isinstance(roster.ids, Column) or length(roster.ids) > MOST_CHECKED:
        return ""
    listed = {without_accents(label): label for label in roster.ids.labels}
    for name in absent:
        if meant := listed.get(without_accents(name)):
            return f" If {quoted(name)} is {quoted(meant)}, spell them the same."
    return ""


def _shift_hint(linked: Sequence[str], roster: Roster, missing: NDArray[np.int64]) -> str:
    """One file that counts from 0 and another from 1 match everywhere, wrongly, but at one end."""
    if len(missing) != 1 or not isinstance(linked, IntegerTexts):
        return ""
    ids, _ = unify(roster.ids)
    if not isinstance(ids, IntegerTexts):
        return ""
    table = ids.numbers
    starts = {int(linked.numbers[0]), int(table.min())}
    if starts == {0, 1} and np.ptp(linked.numbers) == np.ptp(table):
        return (
            " One file seems to count people from 0 and the other from 1; if so, everyone has "
            "their neighbour's attributes until you renumber one of them."
        )
    return ""
