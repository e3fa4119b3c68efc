"""Labels and names that look like slips of the keyboard."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cached_property

from fairim_torch.data.wording import people, quoted

# A slip is this many times rarer than the label that was meant.
RARER = 3
# Shorter words differ by one letter on purpose: "Iran" and "Iraq", "block a" and "block b".
SHORTEST_WORD = 5
# Every pair is compared, and more labels than this are not typed by hand.
MOST_COMPARED = 200


def tidied(text: str) -> str:
    """Text without case, extra spaces, wide letters or a closing full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).split()).casefold().rstrip(".")


def without_accents(text: str) -> str:
    """Text in lower case, and without its accents."""
    letters = unicodedata.normalize("NFD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def name_words(text: str) -> list[str]:
    """The words of a name, without case or accents. A code or an address has none."""
    return [] if re.search(r"[\d@]", text) else re.findall(r"[^\W_]+", without_accents(text))


class Names:
    """People's names, to recognise where they are written in another way."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.labels = set(names)

    @cached_property
    def by_word(self) -> Mapping[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in sorted(self.labels):
            for word in name_words(name):
                found.setdefault(word, []).append(name)
        return found

    def meant(self, text: str) -> set[str]:
        """The other names that have one word of `text`, and the rest cut short or mistyped."""

        def fits(name: str) -> bool:
            left = set(name_words(name)) - {*words}
            unmatched = {*words} - {*name_words(name)}
            return all(
                any(w.startswith(u) or _one_slip_apart(u, w) for w in left) for u in unmatched
            )

        words = name_words(text)
        near = {name for word in words for name in self.by_word.get(word, ())[:MOST_COMPARED]}
        return set(filter(fits, near - {text}))


def _one_slip_apart(first: str, second: str) -> bool:
    """One character added, dropped or changed, or two swapped, in a long word without digits."""
    short, long = sorted((first.casefold(), second.casefold()), key=len)
    if len(long) - len(short) > 1:
        return False
    at = next((n for n, letter in enumerate(short) if letter != long[n]), len(short))
    swapped = long[:at] + long[at : at + 2][::-1] + long[at + 2 :]
    if short != swapped and long[at + 1 :] != short[at + (len(short) == len(long)) :]:
        return False
    word = long[:at].rpartition(" ")[2] + long[at : at + 1] + long[at + 1 :].partition(" ")[0]
    return len(word) >= SHORTEST_WORD and not any(map(str.isdigit, word))


def typo_warnings(name: str, sizes: Mapping[str, int]) -> list[str]:
    """A warning for each rare label that is one slip from a common one, or only accents apart."""
    if len(sizes) > MOST_COMPARED:
        return []
    bare = {label: without_accents(label) for label in sizes}
    return [
        f"In {quoted(name)}, {quoted(rare)} ({people(few)}) and {quoted(common)} "
        f"({people(many)}) are different groups. If they are one, spell them the same."
        for rare, few in sorted(sizes.items())
        for common, many in sorted(sizes.items())
        if (bare[rare] == bare[common] and (few, rare) < (many, common))
        or (RARER * few <= many and _one_slip_apart(rare, common))
    ]
