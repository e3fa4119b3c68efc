"""Step 1: from one or two uploads to a network, and what was understood of it."""

import io
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import yaml

import fairim_torch as fairim
from fairim_torch import FairimError, Inspection, Matches
from fairim_torch.errors import reason_and_advice
from fairim_torch.matching import can_match, who_answered

LAYOUTS = {
    "survey": "A row a person, who names others",
    "edges": "A row a tie between two people",
    "matrix": "A row and a column for each person",
    "adjacency_list": "A person, then all their ties, without headings",
    "two_mode": "People and the events or clubs that they share",
}
ROLES = {
    "id": "who",
    "tie": "tied to",
    "weight": "about the tie",
    "attribute": "about the person",
    "scope": "ids restart in each",
    "margin": "totals, not used",
    "unused": "not used",
}

_OF_PEOPLE = re.compile("people|person|node|attribute|member|roster|participant", re.IGNORECASE)
# Not a telephone number, which starts with 0 or +, or has nine digits.
_NUMBER = re.compile(r"(?!0\d|\+|([ -]?\d){9})\W{0,2}\d[\d., ]*\W{0,2}")
_SETTING = re.compile(r"dataset\.|(?<!\S)[a-z_.]+=")
# Enough to tell numbers from words.
_CELLS_LOOKED_AT = 1000


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes = field(repr=False)
    generated: bool = False

    def open(self) -> io.BytesIO:
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


@dataclass(frozen=True)
class Files:
    """The ties, then perhaps the people, and the keywords of `read_network` that correct it.

    `matches` are those of the typed names, and `answers` the planner's ids for some of their rows.
    """

    uploads: tuple[Upload, ...]
    keys: Mapping[str, Any] = field(default_factory=dict)
    matches: Matches | None = None
    answers: Mapping[int, str] = field(default_factory=dict)
    # Before any interview, the one file lists the people.
    only_people: bool = False

    @cached_property
    def settled(self) -> Matches | None:
        return self.matches and self.matches.corrected(self.answers)

    def matched(self, earlier: Any = None) -> "Files":
        """With the typed names matched, keeping the corrections of an `earlier` matches.csv."""
        found = fairim.match(*(each.open() for each in self.uploads), matches=earlier, **self.keys)
        return replace(self, matches=found, answers={})

    def with_export(self, survey: Upload) -> "Files":
        """With a longer export of the survey, read and matched as the last one was."""
        if self.only_people:
            return Files((survey, *self.uploads))
        longer = replace(self, uploads=(survey, *self.uploads[1:]))
        return longer.matched(self.settled.to_frame()) if self.settled else longer

    def corrected(self, keys: Mapping[str, Any]) -> "Files":
        """With these keys as well. None takes one away."""
        merged = {**self.keys, **keys}
        return replace(self, keys={key: merged[key] for key in merged if merged[key] is not None})

    def swapped(self) -> "Files":
        return Files(self.uploads[::-1])


@dataclass(frozen=True)
class Unread:
    """Files that gave no network, why, and the readings to pick from if they fit several."""

    files: Files
    error: FairimError

    @cached_property
    def looks_typed(self) -> bool:
        """Typed names can stop a reading in many ways, as when the roster has namesakes."""
        return can_match(*(each.open() for each in self.files.uploads), **self.files.keys)

    @property
    def readings(self) -> Sequence[Any]:
        return getattr(self.error, "readings", ())

    @property
    def choices(self) -> Sequence[object]:
        """The values that the setting at fault could take, if it is one of the reader's."""
        return (
            self.error.choices
            if str(self.error.key).startswith("dataset.")
            and not str(self.error.key).endswith(("where", "matches"))
            else ()
        )


@dataclass(frozen=True)
class AttributeView:
    """A column about people. `sizes` is empty, and `note` says why, if it holds no groups."""

    name: str
    sizes: Mapping[str, int]
    note: str
    numeric: bool

    @property
    def usable(self) -> bool:
        """As groups, if need be once it is split into ranges."""
        return self.groups > 1 or (self.numeric and not self.sizes)

    @property
    def blanks(self) -> int:
        return self.sizes.get("unknown", 0)

    @property
    def groups(self) -> int:
        """How many the answers make, without the blanks."""
        return len(self.sizes) - bool(self.blanks)


@dataclass(frozen=True, eq=False)
class Dataset:
    files: Files
    network: Any
    found: Inspection

    @property
    def ids(self) -> Sequence[str]:
        return self.network.node_id

    @property
    def looks_typed(self) -> bool:
        return bool(self.found.network.get("looks_typed"))

    @property
    def ties(self) -> int:
        return int(self.found.network["arcs"]) // (1 if self.found.network["directed"] else 2)

    @property
    def tables(self) -> Sequence[Mapping[str, Any]]:
        return self.found.network.get("tables") or ()

    @cached_property
    def answered(self) -> list[str]:
        """Those with a row in the survey; nobody where the ties are not a survey's."""
        if "unanswered" not in self.found.network:
            return []
        opened, matches = [each.open() for each in self.files.uploads], self.files.settled
        try:
            rows = who_answered(*opened, matches=matches and matches.to_frame(), **self.files.keys)
        except FairimError:
            return []
        # Where ids start again in each village, the network has spelled them otherwise.
        return rows if set(rows) <= set(self.ids) else []

    @cached_property
    def attributes(self) -> list[AttributeView]:
        return [
            AttributeView(name, {}, reason_and_advice(held)[0].rstrip(";"), self._is_numeric(name))
            if isinstance(held, str)
            else AttributeView(name, held, "", self._is_numeric(name))
            for name, held in self.found.network["attributes"].items()
        ]

    def _is_numeric(self, name: str) -> bool:
        """Mostly: a stray word in a column of costs is for the solver to name, with its row."""
        cells = list(islice(filter(None, self.network[name]), _CELLS_LOOKED_AT))
        return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)

    def has_blanks(self, column: str) -> bool:
        counted = any(each.blanks for each in self.attributes if each.name == column)
        return counted or not all(self.network[column])

    def blank_in(self, column: str) -> list[str]:
        return [who for who, cell in zip(self.ids, self.network[column], strict=True) if not cell]


def read(files: Files) -> Dataset | Unread:
    try:
        opened = [*[None] * files.only_people, *(each.open() for each in files.uploads)]
        # The page itself says how many are in doubt, so the reader need not warn of them.
        table = files.settled.to_frame().assign(sure="yes") if files.settled else None
        network = fairim.read_network(*opened, matches=table, **files.keys)
        return Dataset(files, network, fairim.inspect(network))
    except FairimError as error:
        return Unread(files, error)


def read_in_any_order(uploads: Sequence[Upload]) -> Dataset | Unread:
    """Dropped files have no order, so the one with the ties is found by trying."""
    if not 1 <= len(uploads) <= 2:
        raise FairimError(
            "Choose one file, or two: one of ties and one of people."
            + f" These are {len(uploads)}." * bool(uploads)
        )
    files = Files(ties_first(uploads))
    first = read(files)
    if len(uploads) == 1 or isinstance(first, Dataset):
        return first
    second = read(files.swapped())
    if isinstance(second, Dataset):
        return second
    return max(first, second, key=lambda each: (bool(each.readings), each.looks_typed))


def ties_first(uploads: Sequence[Upload]) -> tuple[Upload, ...]:
    """The order that the files' names suggest."""
    return tuple(sorted(uploads, key=lambda each: bool(_OF_PEOPLE.search(each.name))))


def plain_and_keys(message: str) -> tuple[str, str]:
    """A run's warning up to the first later sentence that names a setting, and the rest."""
    sentences = re.split(r"(?<=[.?]) (?=[A-Z]|dataset\.)", message)
    named = (at for at in range(1, len(sentences)) if _SETTING.search(sentences[at]))
    cut = next(named, len(sentences))
    return " ".join(sentences[:cut]), " ".join(sentences[cut:])


def typed_keys(text: str) -> dict[str, Any]:
    """Settings as the reader's messages spell them: `dataset.sheet=Ties dataset.header=false`."""
    keys: dict[str, Any] = {}
    try:
        for word in shlex.split(text):
            key, value = word.removeprefix("dataset.").split("=", 1)
            keys[key] = _typed_value(key, value)
    except (ValueError, yaml.YAMLError):
        raise FairimError(
            f'"{text}" is not a setting. Write it as the message does, such as dataset.sheet=Ties, '
            "in quotes if it holds a space."
        ) from None
    # These would name a file on this computer.
    if keys.keys() & {"edges", "nodes", "matches"}:
        raise FairimError("Files are not named here. Drop them on the page.")
    return keys


def _typed_value(key: str, text: str) -> Any:
    if text.startswith("["):
        # The base loader keeps every item as text.
        return yaml.load(text, yaml.BaseLoader)
    if key.endswith("skip_rows"):
        return int(text)
    return {"true": True, "false": False, "null": None}.get(text, text)
