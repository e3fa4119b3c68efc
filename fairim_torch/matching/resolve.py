"""Who each typed name means: its spelling and its context, weighed by Bayes' rule.

The ties that are fairly sure give the context for the rest, so the two are found in turn.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.ids import loose_spelling
from fairim_torch.matching.context import Context, Indices, Reals
from fairim_torch.matching.names import Fit, Names
from fairim_torch.matching.roster import Roster
from fairim_torch.matching.tuning import NAMING


@dataclass(frozen=True)
class Candidates:
    """Text `text[c]` may mean `person[c]`, who is typed so with the chance `likelihood[c]`."""

    fits: Sequence[Fit]
    text: Indices
    person: Indices
    likelihood: Reals

    @classmethod
    def of(cls, fits: Sequence[Fit]) -> Self:
        text = np.repeat(np.arange(len(fits)), [len(fit.people) for fit in fits])
        person = np.fromiter((each for fit in fits for each in fit.people), np.int64)
        likelihood = np.fromiter((each for fit in fits for each in fit.people.values()), np.float64)
        return cls(fits, text, person, likelihood)

    def posterior(self, odds: Reals, strangers: float, people: int) -> Reals:
        """Each candidate's chance, given their `odds` against a random person."""
        weights = self.likelihood * odds * (1 - strangers) / people
        total = np.bincount(self.text, weights, minlength=len(self.fits))
        total = total + strangers * np.array([fit.stranger for fit in self.fits])
        return weights / np.maximum(total, np.finfo(float).tiny)[self.text]

    def chosen(self, chances: Reals) -> Indices:
        """The person whom each text fairly surely means, or -1."""
        found = np.full(len(self.fits), -1)
        found[self.text[chances > NAMING.fairly_sure]] = self.person[chances > NAMING.fairly_sure]
        return found

    def ranked(self, chances: Reals, least: float) -> list[list[tuple[int, float]]]:
        """Each text's candidates with their chances, the likeliest first."""
        found: list[list[tuple[int, float]]] = [[] for _ in self.fits]
        order = np.argsort(-chances, kind="stable")
        for at in order[chances[order] >= least].tolist():
            found[self.text[at]].append((int(self.person[at]), float(chances[at])))
        return found


@dataclass(frozen=True)
class Resolved:
    """The chances of the candidates for the respondents' own names, and for those they wrote."""

    own: Reals
    named: Reals
    context: Context


def resolve(roster: Roster, own: Candidates, named: Candidates, by: Indices) -> Resolved:
    """`by[t]` is the respondent who wrote text t of `named`."""
    people, respondents = len(roster.ids), len(roster.respondents)
    # A respondent who is not yet known stands in as one more person, with what they stated.
    values = np.concatenate([roster.values, roster.stated])
    strangers, stated = NAMING.strangers, _stated_odds(roster, own)
    own_odds = stated
    chances = named.posterior(np.ones(len(named.text)), strangers, people)
    of_someone = sum(not fit.nobody for fit in named.fits)
    for _ in range(NAMING.rounds):
        own_chances = _one_each(own, own_odds, people)
        person = own.chosen(own_chances)
        a = np.where(person >= 0, person, people + np.arange(respondents))[by[named.text]]
        b = named.person
        tie = (chances > NAMING.fairly_sure) & (a != b)
        context = Context.of(values, people, roster.is_place, a[tie], b[tie])
        likely = (chances > 1 - NAMING.fairly_sure) & (a != b) & (a < people)
        log_odds = context.log_odds(a[likely], b[likely], chances[likely])
        odds = np.where(a == b, NAMING.oneself, np.exp(context.features(a, b) @ log_odds))
        pair = np.unique(a * people + b, return_inverse=True)[1]
        odds *= np.where(np.bincount(pair, tie)[pair] > tie, NAMING.twice, 1.0)
        chances = named.posterior(odds, strangers, people)
        strangers = max(
            NAMING.fewest_strangers, (of_someone - chances.sum() + 1) / (of_someone + 10)
        )
        # Friends whose spelling leaves no doubt say where an uncertain respondent belongs.
        clear = named.chosen(named.posterior(np.ones(len(b)), strangers, people))
        own_odds = stated * _odds_by_friends(own, context, by[clear >= 0], clear[clear >= 0])
    return Resolved(_one_each(own, own_odds, people), chances, context)


def _stated_odds(roster: Roster, own: Candidates) -> Reals:
    odds = np.ones(len(own.text))
    for said, values in zip(roster.stated.T, roster.values.T, strict=True):
        theirs = values[own.person]
        share = np.bincount(values + 1)[theirs + 1] / len(values)
        known = (said[own.text] >= 0) & (theirs >= 0)
        odds *= np.where(
            known, np.where(said[own.text] == theirs, 1 / share, NAMING.misstated), 1.0
        )
    return odds


def _odds_by_friends(own: Candidates, context: Context, by: Indices, friend: Indices) -> Reals:
    friends = defaultdict(list)
    for respondent, person in zip(by.tolist(), friend.tolist(), strict=True):
        friends[respondent].append(person)
    theirs = [friends[respondent] for respondent in own.text.tolist()]
    at = np.repeat(np.arange(len(theirs)), list(map(len, theirs)))
    b = np.fromiter((person for each in theirs for person in each), np.int64)
    log_odds = np.bincount(at, context.log_odds_by_values(own.person[at], b), len(theirs))
    # Only among the candidates: a stranger's friends are some class's too.
    best = np.full(len(own.fits), -np.inf)
    np.maximum.at(best, own.text, log_odds)
    return np.exp(np.clip(log_odds - best[own.text], -10, 0))


def _one_each(own: Candidates, odds: Reals, people: int) -> Reals:
    """The respondents' chances, given that few people answer twice."""
    chances = own.posterior(odds, NAMING.fewest_strangers, people)
    for _ in range(2):
        sure = chances > NAMING.fairly_sure
        taken = np.bincount(own.person, sure, people)[own.person] > sure
        chances = own.posterior(
            odds * np.where(taken, NAMING.twice, 1.0), NAMING.fewest_strangers, people
        )
    return chances


class Hints:
    """Places that people add to a name to tell namesakes apart: "Ann (7B)", "Ann from Elm"."""

    def __init__(self, roster: Roster, names: Names) -> None:
        self._values, self._names = roster.values, names
        self._places: Mapping[str, tuple[int, int]] = {
            loose_spelling(label): (column, code)
            for column, labels in reversed(list(enumerate(roster.labels)))
            for code, label in enumerate(labels)
            if len(label) > 1
            and not names.fit(label).complete
            and not names.knows(label.casefold())
        }

    def fit(self, text: str) -> Fit:
        """The fit of the name, with more weight on the people of any place that follows it."""
        starts = [gap.end() for gap in re.finditer(r"[\s(\[-]+", text)]
        for start in starts:
            if place := self._places.get(loose_spelling(text[start:].strip(")]. "))):
                name = re.sub(r"(\s+(from|in|of|class))*[\s(\[-]+$", "", text[:start])
                fit, (column, code) = self._names.fit(name), place
                there: NDArray[np.bool_] = self._values[:, column] == code
                # Above the odds of a classmate, since the writer says outright who is meant.
                odds = np.where(there, 1 / there.mean(), NAMING.misstated**2)
                people = {person: chance * odds[person] for person, chance in fit.people.items()}
                return Fit(people, fit.stranger, fit.complete, fit.nobody, fit.described)
        return self._names.fit(text)
