"""Whose name a piece of text may be, by its spelling alone."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from fairim_torch.data.ids import loose_spelling
from fairim_torch.data.layouts.nominations import is_nobody
from fairim_torch.matching.spelling import Spellings
from fairim_torch.matching.tuning import WRITING
from fairim_torch.matching.words import (
    DESCRIPTIONS,
    TITLES,
    first_letter,
    is_initial,
    is_unspaced,
    plain,
    words_of,
)

Words = tuple[str, ...]


_ASIDE = re.compile(r"\(.*?\)|\[.*?\]")
_SOMEONE_ELSES = re.compile(r"\w['\u2019]s\s+(\w+)")


class Form(NamedTuple):
    """One way to divide a person's name into words, with the given name first."""

    person: int
    words: Words
    chance: float
    joined: bool = False


@dataclass(frozen=True)
class Fit:
    """The chance of some text if each person is meant, and if a stranger is.

    `complete` says that it accounts for two words of someone's name, with none left over.
    `described` says that it also describes them, as "my sister Ann" does.
    """

    people: Mapping[int, float] = field(default_factory=dict)
    stranger: float = 1.0
    complete: bool = False
    nobody: bool = False
    described: bool = False


class Names:
    """Everyone's names, and the `codes`, such as ids, that stand for one person exactly.

    `self_typed` says that people typed these names themselves, so that they too have slips.
    """

    def __init__(
        self,
        names: Sequence[Sequence[str]],
        codes: Mapping[str, int],
        typed: Iterable[str],
        self_typed: bool,
    ) -> None:
        self._codes, self._self_typed = codes, self_typed
        own = [[words for name in each if (words := _own_words(name))] for each in names]
        if _given_name_is_last(own, typed):
            own = [[(words[-1], *words[:-1]) for words in each] for each in own]
        self._forms = [
            form
            for person, each in enumerate(own)
            for words in each
            for form in _forms(person, words)
        ]
        self._with_word: dict[str, list[int]] = defaultdict(list)
        self._with_initials: dict[str, list[int]] = defaultdict(list)
        for at, form in enumerate(self._forms):
            for word in form.words:
                self._with_word[word].append(at)
            for some in {form.words, (form.words[0], form.words[-1])} if form.words[1:] else ():
                self._with_initials[_initials(some)].append(at)
        whole = [form.words for form in self._forms if form.chance == 1]
        counts = Counter(word for words in whole for word in words)
        self._given = {plain(words[0]) for words in whole}
        self._spellings = Spellings(self._with_word, counts, len(names))
        self.fit = cache(self._fit)

    def is_family_name(self, text: str) -> bool:
        """Whether people bear its words, and nobody as their given name."""
        return all(self.knows(word) and plain(word) not in self._given for word in words_of(text))

    def may_be_given_name(self, word: str) -> bool:
        meant = self._spellings.meant(word)
        return plain(word) in self._given or (
            not self.knows(word) and any(plain(each) in self._given for each in meant)
        )

    def knows(self, word: str) -> bool:
        return self._spellings.knows(word)

    def _fit(self, text: str) -> Fit:
        if (person := self._codes.get(loose_spelling(text))) is not None:
            return Fit({person: 1.0}, 0.0, complete=True)
        every = words_of(_ASIDE.sub(" ", text)) or words_of(text)
        owned = _SOMEONE_ELSES.search(text.casefold())
        if (is_nobody(text) and not self._is_name(every)) or (owned and _is_common(owned[1])):
            return Fit(nobody=True)
        if len(every) > WRITING.most_words:
            return Fit()
        # A title may also be a name, as Don is, and "A" an initial.
        words = tuple(word for word in every if not _is_common(word) or is_initial(word))
        kept = tuple(word for word in every if word in words or self.knows(word))
        if all(map(is_initial, kept)) and (len(kept) < 2 or kept != every):
            return Fit(nobody=not any(map(str.isdigit, text)))
        described = any(plain(word) in DESCRIPTIONS for word in every if word not in kept)
        titled = len(words) < len(every)
        found: dict[int, float] = {}
        complete = False
        for reading, chance in self._readings(kept, words, found):
            for at in self._candidates(reading):
                form = self._forms[at]
                likelihood, whole = self._likelihood(reading, form, titled)
                complete |= whole
                likelihood *= chance * form.chance
                found[form.person] = max(likelihood, found.get(form.person, 0.0))
        if not complete and plain(every[0]) in ("my", "our", "the") and not self._is_name(words):
            return Fit(nobody=True)
        least = WRITING.hopeless * max(found.values(), default=0.0)
        people = {person: chance for person, chance in found.items() if chance > least}
        return Fit(
            people, self._of_a_stranger(kept), complete, described=described and not complete
        )

    def _of_a_stranger(self, words: Words) -> float:
        chance = math.prod(map(self._spellings.frequency, words))
        if len(words) == 1 and is_unspaced(words[0]) and len(parts := _cuts(words[0])[0]) > 1:
            return chance * WRITING.given_name_alone + WRITING.in_full * math.prod(
                map(self._spellings.frequency, parts)
            )
        family_first = self.is_family_name(words[0])
        if len(words) == 1:
            return chance * (WRITING.other_name_alone if family_first else WRITING.given_name_alone)
        order = WRITING.reordered if family_first else 1.0
        return chance * WRITING.in_full * order * WRITING.initial ** sum(map(is_initial, words))

    def _is_name(self, words: Words) -> bool:
        return bool(words) and all(len(word) > 2 and self.knows(word) for word in words)

    def _readings(
        self, kept: Words, words: Words, found: Mapping[int, float]
    ) -> Iterator[tuple[Words, float]]:
        """Ways to divide the text into words. The odd ones come only while `found` has no fit."""
        yield kept, 1.0
        if words and words != kept:
            yield words, WRITING.other_name_alone
        if max(found.values(), default=0.0) >= WRITING.clean_fit:
            return
        for joined in _joined(kept):
            yield joined, 1.0 if self._self_typed else WRITING.space_misplaced
        if len(kept) == 1 and len(kept[0]) <= 3 and not is_unspaced(kept[0]):
            yield tuple(kept[0]), WRITING.word_left_out

    def _candidates(self, words: Words) -> Iterable[int]:
        """The forms that have all the words, or failing a clean one, all but one."""
        spelled = [self._spellings.meant(word) for word in words if not is_initial(word)]
        if not spelled:
            return self._with_initials.get(_initials(words), ())
        bearers = [{at for word in each for at in self._with_word[word]} for each in spelled]
        with_all = set.intersection(*bearers)
        if len(bearers) == 1 or any(
            math.prod(max(each.get(word, 0) for word in self._forms[at].words) for each in spelled)
            >= WRITING.clean_fit
            for at in with_all
        ):
            return sorted(with_all)
        counts = Counter(at for each in bearers for at in each)
        return sorted(at for at, count in counts.items() if count >= min(len(bearers) - 1, 2))

    def _likelihood(self, typed: Words, form: Form, titled: bool) -> tuple[float, bool]:
        """The chance of `typed` for this form, and whether it is a complete name."""
        free = dict(enumerate(form.words))
        places: dict[int, int] = {}
        chance, added = 1.0, 0
        for at in sorted(range(len(typed)), key=lambda at: is_initial(typed[at])):
            word = typed[at]
            best, place = max(
                ((self._word_chance(word, own), -place) for place, own in free.items()),
                default=(0.0, 0),
            )
            if best:
                places[at] = -place
                del free[-place]
            else:
                added += 1
            chance *= best or self._spellings.frequency(word)
        order = [places[at] for at in sorted(places)]
        if len(order) == 1:
            chance *= (
                WRITING.given_name_alone if order == [0] or titled else WRITING.other_name_alone
            )
        else:
            chance *= WRITING.in_full * WRITING.word_left_out ** (len(free) + (0 in free))
            chance *= 1.0 if order == sorted(order) else WRITING.reordered
        # Someone who is listed by one name has others.
        unlisted = 1.0 if len(form.words) == 1 and form.chance == 1 else WRITING.word_added
        chance *= (WRITING.word_replaced if free else unlisted) ** added
        return chance, not added and (len(order) > 1 or (form.joined and not free)) and bool(order)

    def _word_chance(self, typed: str, own: str) -> float:
        if not (is_initial(typed) or is_initial(own)):
            chance = self._spellings.meant(typed).get(own, 0.0)
            if self._self_typed and 0 < chance < 1:
                # The slip is likelier to be in the rarer of the two.
                commoner = self._spellings.frequency(typed) / self._spellings.frequency(own)
                return min(chance * max(commoner, 1.0), 1.0)
            return chance
        if first_letter(typed) != first_letter(own):
            return 0.0
        if is_initial(typed):
            return WRITING.initial
        # The roster has only the initial, and any word with it will do.
        return self._spellings.frequency(typed) / self._spellings.frequency(own)


def _is_common(word: str) -> bool:
    return plain(word) in TITLES or plain(word) in DESCRIPTIONS or word in DESCRIPTIONS


def _own_words(name: str) -> Words:
    """A roster's "Lee, Dr Ann" is (ann, lee)."""
    family, _, given = name.partition(",")
    words = words_of(given) + words_of(family)
    return words[1:] if len(words) > 2 and plain(words[0]) in TITLES else words


def _given_name_is_last(names: Sequence[Sequence[Words]], typed: Iterable[str]) -> bool:
    """People who write one word mostly write the given name, which shows the roster's order."""
    long = [words for each in names for words in each if len(words) > 1]
    first, last = ({plain(words[end]) for words in long} for end in (0, -1))
    alone = [plain(words[0]) for words in map(words_of, typed) if len(words) == 1]
    return sum(word in last for word in alone) > 2 * sum(word in first for word in alone) + 2


def _forms(person: int, words: Words) -> Iterator[Form]:
    if not all(map(is_unspaced, words)):
        yield Form(person, words, 1.0)
        yield from (
            Form(person, each, WRITING.space_misplaced, joined=True) for each in _joined(words)
        )
        return
    for at, each in enumerate(_cuts(words[0]) if len(words) == 1 else [words]):
        chance = WRITING.other_name_alone if at else 1.0
        yield Form(person, each, chance)
        for whole in dict.fromkeys(("".join(each), "".join(each[::-1]))):
            yield Form(
                person, (whole,), chance * WRITING.in_full / WRITING.given_name_alone, joined=True
            )


def _cuts(whole: str) -> list[Words]:
    """A family name has one character, or in a long name mostly two, and comes first."""
    cuts = (1, 2) if len(whole) <= 3 else (2, 1, 3)
    return [(whole[cut:], whole[:cut]) for cut in cuts if cut < len(whole)] or [(whole,)]


def _joined(words: Words) -> Iterator[Words]:
    for at in range(len(words) - 1):
        yield (*words[:at], words[at] + words[at + 1], *words[at + 2 :])


def _initials(words: Words) -> str:
    return "".join(sorted(map(first_letter, words)))
