"""The `id` column of a matches.csv as people fill it in: with names, pasted text and slips."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from fairim_torch.data.ids import loose_spelling
from fairim_torch.data.layouts.nominations import is_nobody
from fairim_torch.data.tables.names import id_rank
from fairim_torch.data.typos import name_words
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError

# A column holds names if respondents wrote its cell for this share of the people whom they named.
LEAST_WRITTEN = 0.25
# An entry of `others`. "Ann Lee (2)" and "Ann Lee (new)" are other people than "Ann Lee".
_ENTRY = re.compile(r"(.+?(?: \(\d+\))?) \((?!(?:\d+|new)\)$).+\)", re.IGNORECASE)


def key_of(text: str) -> str:
    """Text as a spreadsheet may give it back, which drops a number's leading zeros."""
    text = " ".join(text.split())
    return (loose_spelling(text).lstrip("0") or "0") if text[:1].isdigit() else text


class KnownPeople:
    """The people of a roster, by their ids and names. `written` pairs typed names with ids."""

    def __init__(
        self,
        ids: Sequence[str],
        columns: Mapping[str, Sequence[str]],
        written: Sequence[tuple[str, str]],
        has_all_codes: bool,
    ) -> None:
        self.ids = set(ids)
        self.shapes = {_shape(each) for each in ids if has_all_codes and not name_words(each)}
        position = {key_of(each): at for at, each in enumerate(ids)}
        named = [
            (set(name_words(text)), position[key_of(who)])
            for text, who in written
            if key_of(who) in position
        ]

        def holds_names(title: str, cells: Sequence[str]) -> bool:
            found = sum(set() < set(name_words(cells[at])) <= words for words, at in named)
            return id_rank(title) <= 1 or found > LEAST_WRITTEN * len(named)

        names = [cells for title, cells in columns.items() if holds_names(title, cells)]
        self.bearers: dict[str, set[str]] = defaultdict(set)
        for who, *parts in zip(ids, *names, strict=True):
            # A given name alone may as well be a newcomer's.
            wholes = (part for part in parts if " " in part)
            for text in filter(None, (who, *wholes, " ".join(filter(None, parts)))):
                self.bearers[_loosely(text)].add(who)

    def meant(self, text: str, where: str) -> str:
        """The id that `text` stands for, "" for nobody, or else `text` as a new person's."""
        if not text or text in self.ids:
            return text
        entry = _ENTRY.fullmatch(text)
        pasted = self.bearers.get(_loosely(entry[1])) if entry else None
        found = sorted(self.bearers.get(_loosely(text)) or pasted or ())
        if entry and entry[1] in found:
            found = [entry[1]]
        if pasted and "); " in text:
            raise FairimError(f"{where}, the id {quoted(text)} lists several people. Keep one.")
        if found[1:]:
            raise FairimError(
                f"{where}, {quoted(text)} could be {examples(found)}. Write the id that you mean."
            )
        if found:
            return found[0]
        if text != "0" and not name_words(text) and _shape(text) in self.shapes:
            raise FairimError(
                f"{where}, nobody on the roster has the id {quoted(text)}. Correct it, or clear it "
                "for nobody. For a new person, write their name, or add them to the roster."
            )
        is_code = text.isdigit() and text != "0"
        return "" if is_nobody(text) and not is_code else text


def _loosely(text: str) -> str:
    return " ".join(sorted(name_words(text))) or key_of(text).casefold()


def _shape(text: str) -> str:
    """What "s12" shares with "S155", and "033" with "033, 034"."""
    first = re.split(r"[\s,;]+", text.casefold())[0]
    return "@" if "@" in first else re.sub(r"\d+", "0", first)
