"""The chance that someone who means one word of a name types another."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from rapidfuzz import process
from rapidfuzz.distance import OSA

from fairim_torch.matching.tuning import SPELLING
from fairim_torch.matching.words import (
    NICKNAMES,
    consonants,
    is_initial,
    is_unspaced,
    plain,
    script,
    sound,
)


class Spellings:
    """The words of everyone's names. `counts` says how many of the `people` bear each."""

    def __init__(self, words: Iterable[str], counts: Mapping[str, int], people: int) -> None:
        self._counts, self._people = counts, max(people, 1)
        self._by_plain: dict[str, list[str]] = defaultdict(list)
        self._by_start: dict[str, list[str]] = defaultdict(list)
        self._by_sound: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        self._by_consonants: dict[str, list[str]] = defaultdict(list)
        self._by_length: dict[int, list[str]] = defaultdict(list)
        for word in words:
            self._by_plain[plain(word)].append(word)
            self._by_sound[script(word)][sound(word)].append(word)
            self._by_consonants[consonants(word)].append(word)
            if word in counts:
                self._by_start[plain(word)[:3]].append(word)
        for word in self._by_plain:
            self._by_length[len(word)].append(word)
        self._letters = Counter("".join(plain(word) * count for word, count in counts.items()))
        self._letter_total = self._letters.total() + 30
        self.meant = cache(self._meant)
        self.frequency = cache(self._frequency)

    def knows(self, word: str) -> bool:
        return plain(word) in self._by_plain

    def _meant(self, typed: str) -> dict[str, float]:
        """The words that `typed` may stand for, each with the chance of being typed so."""
        found: dict[str, float] = {}

        def offer(words: Iterable[str], chance: float) -> None:
            for word in words:
                found[word] = max(chance, found.get(word, 0.0))

        bare, own = plain(typed), script(typed)
        for word in self._by_plain.get(bare, ()):
            left_off = bare in (typed, word)
            offer(
                [word],
                1.0
                if word == typed
                else SPELLING.accents_left_off
                if left_off
                else SPELLING.other_accents,
            )
        if is_initial(typed):
            return found
        for length in range(max(2, len(bare) - 2), len(bare) + 3):
            longer = max(length, len(bare))
            most = (longer >= 3 or is_unspaced(bare)) + (longer >= SPELLING.shortest_with_two_slips)
            for near, slips in _within(bare, self._by_length.get(length, []), most):
                if slips:
                    offer(self._by_plain[near], self._slips(bare, near, slips))
        starts = self._by_start.get(bare[:3], ())
        offer((word for word in starts if plain(word).startswith(bare)), SPELLING.short_form)
        for name in NICKNAMES.get(bare, ()):
            offer(self._by_plain.get(name, ()), SPELLING.short_form)
        for other, by_sound in self._by_sound.items():
            offer(
                by_sound.get(sound(typed), ()),
                SPELLING.same_sound if other == own else SPELLING.romanised,
            )
            if other != own and len(sound(typed)) > 3:
                for near, _ in _within(sound(typed), list(by_sound), 1):
                    offer(by_sound[near], SPELLING.romanised_loosely)
        if len(skeleton := consonants(typed)) > 1:
            alike = self._by_consonants.get(skeleton, ())
            offer((word for word in alike if script(word) != own), SPELLING.romanised_loosely)
        return found

    def _frequency(self, typed: str) -> float:
        """The chance that a stranger's name has a word that is typed so."""
        if is_initial(typed):
            return self._letter(plain(typed)[:1])
        seen = sum(
            chance * max(self._counts.get(word, 0) - SPELLING.discount, 0)
            for word, chance in self.meant(typed).items()
        )
        spelled = math.prod(map(self._letter, plain(typed)[:20])) ** SPELLING.letter_power
        return seen / self._people + SPELLING.unseen_names * spelled

    def _letter(self, letter: str) -> float:
        return (self._letters[letter] + 1) / self._letter_total

    def _slips(self, typed: str, word: str, slips: int) -> float:
        """A slip may fall on any place, and a wrong letter is one of many."""
        wrong = (Counter(typed) - Counter(word)).elements()
        slip = SPELLING.slip_of_a_character if is_unspaced(word) else SPELLING.slip
        return (slip / len(word)) ** slips * math.prod(3 * self._letter(each) for each in wrong)


def _within(word: str, others: list[str], slips: int) -> list[tuple[str, int]]:
    found = process.extract(word, others, scorer=OSA.distance, score_cutoff=slips, limit=None)
    return [(other, int(distance)) for other, distance, _ in found]
