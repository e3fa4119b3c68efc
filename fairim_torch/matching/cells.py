"""The names in one cell: "A, B and C" is three, and "Lee, Ann" is one."""

import re
from collections.abc import Iterator

from fairim_torch.data.matches import CONJUNCTIONS
from fairim_torch.matching.names import Names
from fairim_torch.matching.tuning import WRITING
from fairim_torch.matching.words import is_initial, words_of

# A slash parts names, but not the letters of "n/a" or "s/o".
_ALWAYS = re.compile(r"[;|\n\r\t&+\uff1b\u061b\u3001]|(?<=\w\w)\s*/|/\s*(?=\w\w)|\s/\s")
_COMMAS = ",\uff0c\u060c"
_SPACED = "|".join(sorted(word for word in CONJUNCTIONS if len(word) > 1 or not word.isascii()))
# "e" and "y" join names only in lower case; capitals are initials.
_MOSTLY = re.compile(
    rf"((?:[{_COMMAS}]\s*|\s+)(?:(?i:{_SPACED})|[eyi])\s+|[{_COMMAS}](?![^()]*\))|(?<=\w\w)[和と](?=\w\w))"
)


_NUMBERING = re.compile(r"(?:^|\s)[1-9][.)]\s*(?=[^\W\d])")


def names_in(cell: str, names: Names) -> list[str]:
    """Each name as it was written, so that it can be found in the cell again."""
    if not any(map(str.isalnum, cell)):
        return [cell.strip()] if cell.strip() else []
    found = (
        name
        for part in _ALWAYS.split(_NUMBERING.sub(";", cell))
        for name in _listed(part.strip(), names)
    )
    return [each for name in found for each in _run_together(name.strip(), names) if each]


def _listed(text: str, names: Names) -> Iterator[str]:
    first, *rest = _MOSTLY.split(text)
    for mark, second in zip(rest[::2], rest[1::2], strict=True):
        if _one_name(first, mark, second, names, alone=len(rest) == 2):
            first += mark + second
        else:
            yield first
            first = second
    yield first


def _one_name(first: str, mark: str, second: str, names: Names, alone: bool) -> bool:
    halves = [names.fit(first.strip()), names.fit(second.strip())]
    if not words_of(first) or not words_of(second) or all(half.complete for half in halves):
        return False
    if names.fit(first + mark + second).complete:
        return True
    if mark not in _COMMAS or any(half.complete for half in halves):
        return False
    # A stranger's "Lee, Ann" must not become a tie to some Ann.
    word, *more = words_of(first)
    if any(half.nobody for half in halves) and not all(map(is_initial, words_of(second))):
        return False
    unknown = alone and not more and not names.may_be_given_name(word)
    return unknown or names.is_family_name(first) or (not more and halves[1].nobody)


def _run_together(text: str, names: Names) -> list[str]:
    """Complete names with only spaces between them, or else the text as it is."""
    gaps = [gap.start() for gap in re.finditer(r"\s+", text)]
    if len(gaps) > 4 * WRITING.most_words or names.fit(text).complete:
        return [text]
    if len(gaps) < 3 and not any(map(str.isdigit, text)) and text.isascii():
        return [text]
    found, start = [], 0
    while start < len(text):
        ends = [end for end in (*gaps, len(text)) if end > start][: WRITING.most_words]
        complete = {end: names.fit(text[start:end].strip()) for end in ends}
        complete = {end: fit for end, fit in complete.items() if fit.complete}
        if not complete:
            return [text]
        end = max(complete, key=lambda end: max(complete[end].people.values()))
        found.append(text[start:end].strip())
        start = end
    return found
