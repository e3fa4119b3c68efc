"""From a survey to its matches, keeping what the user corrected in an earlier file."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairim_torch.data.files import Survey
from fairim_torch.data.matches import Match, key_of
from fairim_torch.matching.cells import names_in
from fairim_torch.matching.matches import KEPT, Doubt, Matches
from fairim_torch.matching.names import Fit, Names
from fairim_torch.matching.resolve import Candidates, Hints, resolve
from fairim_torch.matching.roster import Roster, roster_of
from fairim_torch.matching.tuning import VERDICT, WRITING
from fairim_torch.matching.words import plain, words_of

# A respondent, what they wrote, and whether that is their own name.
Key = tuple[str, str, bool]


class Finding(NamedTuple):
    """A name that a respondent wrote, with its candidates and their chances."""

    respondent: int
    key: Key
    written: str
    fit: Fit
    ranked: list[tuple[int, float]]

    @property
    def has_guess(self) -> bool:
        best, second, *_ = [*(chance for _, chance in self.ranked), 0.0, 0.0]
        clean = (
            best and self.fit.complete and self.fit.people[self.ranked[0][0]] >= WRITING.clean_fit
        )
        return best >= max(
            VERDICT.best_guess_if_clean if clean else VERDICT.best_guess, VERDICT.lead * second
        )


class Findings(NamedTuple):
    """Every row of matches.csv to be, and the column that best tells namesakes apart."""

    roster: Roster
    each: list[Finding]
    closest: int | None


def match_survey(survey: Survey, earlier: Sequence[Match] = ()) -> Matches:
    """Match every name. What the user changed in the `earlier` rows stays as they left it."""
    rows = dict(zip(_keys(earlier), earlier, strict=True))
    kept = {key: row for key, row in rows.items() if row.others == KEPT}
    # A correction is whatever differs from the answer for the survey as it then was.
    then = _as_it_was(survey, earlier) if earlier else survey
    findings = _findings(then, kept)
    again = _matches(findings, {}).rows if earlier else ()
    found = dict(zip(_keys(again), again, strict=True))
    seen = {key_of(each) for row in earlier for each in (row.id, row.respondent)}
    for key, row in rows.items():
        own = found.get(key, row._replace(sure=not row.sure))
        # A name that was left open is no correction if its bearer has since joined the roster.
        joined = not (row.id or row.sure) and own.sure and key_of(own.id) not in seen
        if (key_of(own.id), own.sure) != (key_of(row.id), row.sure) and not joined:
            kept[key] = row
    return _matches(findings if then == survey else _findings(survey, kept), kept)


def _keys(rows: Sequence[Match]) -> Iterator[Key]:
    seen = set()
    for row in rows:
        who, text = key_of(row.respondent), key_of(row.written)
        yield who, text, who == text and who not in seen
        if who == text:
            seen.add(who)


def _as_it_was(survey: Survey, earlier: Sequence[Match]) -> Survey:
    """The survey less the rows that were added since, at either end."""
    known = {key_of(row.respondent) for row in earlier}
    roster = roster_of(survey)
    old = [
        row
        for row, at in enumerate(roster.respondent_of_row)
        if at >= 0 and key_of(roster.respondents[at]) in known
    ]
    answered = {row for row, _ in survey.cells if roster.respondent_of_row[row] >= 0}
    if not old or answered <= set(old):
        return survey
    silent = set(range(len(survey.respondents))) - answered
    rows = sorted({*old, *(row for row in silent if row < old[-1])})
    position = {row: at for at, row in enumerate(rows)}
    return replace(
        survey,
        respondents=[survey.respondents[row] for row in rows],
        cells=[(position[row], cell) for row, cell in survey.cells if row in position],
        columns={title: [cells[row] for row in rows] for title, cells in survey.columns.items()},
    )


def _matches(found: Findings, kept: Mapping[Key, Match]) -> Matches:
    roster, findings, closest = found
    people = {each: roster.describe(at, closest) for at, each in enumerate(roster.ids)}
    twins = _twins(roster, closest)
    answers = Counter(each.ranked[0][0] for each in findings if each.key[2] and each.has_guess)
    rows, shown = [], []
    for each in findings:
        best, chance = each.ranked[0] if each.ranked else (-1, 0.0)
        person = roster.ids[best] if each.has_guess else ""
        candidates = [
            at
            for at, own in each.ranked[: VERDICT.most_shown]
            if own * VERDICT.most_outranked > chance
        ]
        sure = each.fit.nobody or (chance >= VERDICT.sure and not each.fit.described)
        if each.key[2] and roster.of_respondents:
            # Without a roster, a name that answers again may be the same person or a namesake.
            candidates += [at for at in twins.get(best, ()) if at < best]
            sure = len(candidates) == 1
        elif each.fit.stranger:
            candidates += [at for at in twins.get(best, ()) if at not in candidates]
            sure &= best not in twins and not (each.key[2] and answers[best] > 1)
        ids = [roster.ids[at] for at in candidates]
        others = "; ".join(f"{other} ({people[other]})" for other in ids if other != person)
        row = Match(roster.respondents[each.respondent], each.written, person, sure, others)
        if old := kept.get(each.key):
            same = key_of(old.id) == key_of(person)
            row = row._replace(id=person if same else old.id, sure=old.sure, others=KEPT)
        rows.append(row)
        shown.append(tuple(ids))
    consequences = _consequences(findings, rows, shown)
    doubtful = sorted(
        (at for at, row in enumerate(rows) if not row.sure), key=lambda at: -consequences[at]
    )
    return Matches(rows, [Doubt(at, shown[at]) for at in doubtful], people)


def _findings(survey: Survey, kept: Mapping[Key, Match]) -> Findings:
    roster = roster_of(survey)
    names = Names(
        roster.names, roster.codes, (cell for _, cell in survey.cells), roster.of_respondents
    )
    hints = Hints(roster, names)
    position = {key_of(each): at for at, each in enumerate(roster.ids)}
    labels = [key_of(each) for each in roster.respondents]

    def fit_of(key: Key, text: str, person: int = -1) -> Fit:
        if key in kept:
            person = position.get(key_of(kept[key].id), -1)
        elif person < 0:
            return hints.fit(text) if text else Fit()
        return Fit({person: 1.0}, 0.0) if person >= 0 else Fit(nobody=True)

    written: dict[Key, tuple[int, str]] = {}
    for row, cell in sorted(survey.cells, key=lambda each: each[0]):
        if (at := roster.respondent_of_row[row]) >= 0:
            for text in names_in(cell, names):
                written.setdefault((labels[at], key_of(text), False), (at, text))
    own_keys = [(label, label, True) for label in labels]
    own = Candidates.of(list(map(fit_of, own_keys, roster.own_name, roster.person.tolist())))
    named = Candidates.of([fit_of(key, text) for key, (_, text) in written.items()])
    by = np.array([at for at, _ in written.values()], dtype=np.int64)
    resolved = resolve(roster, own, named, by)
    findings = []
    for at, ranked in enumerate(own.ranked(resolved.own, VERDICT.shown)):
        label, person, key = roster.respondents[at], roster.person[at], own_keys[at]
        # An id needs no row, unless its row could be taken for one or its number was added here.
        as_it_is = roster.ids[person] == label if person >= 0 else not roster.own_name[at]
        repeated = label.endswith(")") and label != roster.own_name[at]
        if not as_it_is or repeated or key in kept or (*key[:2], False) in written:
            fit = replace(own.fits[at], nobody=False)
            findings.append(Finding(at, key, label, fit, ranked))
    ranks = named.ranked(resolved.named, VERDICT.shown)
    for (key, (at, text)), fit, ranked in zip(written.items(), named.fits, ranks, strict=True):
        findings.append(Finding(at, key, text, fit, ranked))
    findings.sort(key=lambda each: each.respondent)
    return Findings(roster, findings, resolved.context.closest)


def _twins(roster: Roster, closest: int | None) -> dict[int, list[int]]:
    """The others with each person's name and place. Only the user can tell them apart."""
    bearers = defaultdict(list)
    for at, names in enumerate(roster.names):
        if names:
            place = -1 if closest is None else roster.values[at, closest]
            bearers[place, *sorted(map(plain, words_of(names[0])))].append(at)
    return {
        at: [other for other in each if other != at]
        for each in bearers.values()
        if len(each) > 1
        for at in each
    }


def _consequences(
    findings: Sequence[Finding], rows: Sequence[Match], shown: Sequence[Sequence[str]]
) -> list[float]:
    """How much rests on each row: the chance that it is wrong, times the ties around it."""
    ties = Counter(row.id for row in rows if row.id)
    wrote = Counter(each.respondent for each in findings)
    unmatched = Counter(words_of(row.written) for row in rows if not row.id)
    consequences = []
    for each, row, ids in zip(findings, rows, shown, strict=True):
        chances = [chance for _, chance in each.ranked]
        wrong = 1 - chances[0] if row.id and chances else sum(chances)
        around = wrote[each.respondent] + max((ties[person] for person in ids), default=0)
        # All of a respondent's answers hang on their own name.
        weight = (
            max(wrong, 1 - VERDICT.sure) * around * (wrote[each.respondent] if each.key[2] else 1)
        )
        # A stranger whom several people name is likely a person whom the roster lacks.
        consequences.append(weight + (unmatched[words_of(row.written)] - 1 if not ids else 0))
    return consequences
