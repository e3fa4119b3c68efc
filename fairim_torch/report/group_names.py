"""Groups as a reader meets them: "Asian" under the heading "Ethnicity"."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Protocol

NO_HEADING = "Group"
# The join of an intersection, and not the one in a value such as "R & D".
_AND = re.compile(r" & (?=[^=&]*=)")


class Named(Protocol):
    """A group, with or without its figures."""

    @property
    def name(self) -> str: ...


class GroupNames:
    """Headings and labels for names such as "ethnicity=asian" or "race=black & gender=man".

    Names that would then read alike, as "a=x" and "a=X" do, are shown as they are.
    """

    def __init__(self, groups: Iterable[Named]) -> None:
        read = {group.name: _parted(group.name) for group in groups}
        readers = Counter(read.values())
        self._parts = {
            name: (heading, label if readers[heading, label] == 1 else name)
            for name, (heading, label) in read.items()
        }
        headings = {heading for heading, _ in self._parts.values()}
        # What stands over all the labels; None where there are several attributes.
        self.shared_heading = None if len(headings) > 1 else next(iter(headings), NO_HEADING)

    def heading(self, name: str) -> str:
        return self._parts.get(name, (NO_HEADING, name))[0]

    def label(self, name: str) -> str:
        return self._parts.get(name, (NO_HEADING, name))[1]

    def phrase(self, name: str) -> str:
        """The group where no heading stands over it: "Asian (ethnicity)"."""
        heading, label = self.heading(name), self.label(name)
        if label == name:
            return name
        if heading == NO_HEADING:
            return f"{heading} {label}"
        # A survey's question stays a sentence.
        word = heading[1:].islower() and not heading.endswith("?")
        return f"{label} ({heading.lower() if word else heading})"

    def brief(self, name: str) -> str:
        """The label, with its attribute only if there are several."""
        return self.label(name) if self.shared_heading else self.phrase(name)

    def headings(self, names: Iterable[str]) -> dict[int, str]:
        """The heading to put above each row of `names` that starts another attribute."""
        above: dict[int, str] = {}
        last = None
        for row, heading in enumerate(map(self.heading, names)):
            if heading != last:
                above[row] = last = heading
        return above


def _parted(name: str) -> tuple[str, str]:
    pairs = [part.split("=", 1) for part in _AND.split(name)]
    if not all(len(pair) == 2 and all(pair) for pair in pairs):
        return NO_HEADING, name
    columns, values = zip(*pairs, strict=True)
    return _as_title(" and ".join(columns)), _as_title(", ".join(values))


def _as_title(text: str) -> str:
    """A code such as "quartz_hill" as words. Text with capitals is shown as written."""
    if not text.islower():
        return text
    return text[0].upper() + re.sub(r"(?<=\w)_(?=\w)", " ", text[1:])
