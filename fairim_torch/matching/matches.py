"""What `task=match` finds: a row for each name written, and what to ask about the doubtful."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fairim_torch.atomic import write_whole
from fairim_torch.data.matches import KEPT, Match
from fairim_torch.errors import counted
from fairim_torch.report.sheets import guarded

if TYPE_CHECKING:
    import pandas as pd

FILE_NAME = "matches.csv"
DOUBTS_PRINTED = 8


class Doubt(NamedTuple):
    """A row to check, and the ids of the people whom it may mean, the likeliest first."""

    row: int
    candidates: tuple[str, ...]


@dataclass(frozen=True)
class Matches:
    """Who is meant by each name that was typed into a survey.

    Attributes:
        rows: Each has `respondent`, `written`, `id`, which is "" for nobody, `sure` and `others`.
        doubts: The rows that are not sure, the most consequential first. Each has its `row` and
            the ids of its `candidates`.
        people: The name of each id, with the class or village that tells namesakes apart.
    """

    rows: Sequence[Match] = field(repr=False)
    doubts: Sequence[Doubt] = field(repr=False)
    people: Mapping[str, str] = field(repr=False)

    def corrected(self, ids: Mapping[int, str]) -> "Matches":
        """These matches, with some rows settled: each gets the id given, or "" for nobody."""
        rows = list(self.rows)
        for at, person in ids.items():
            rows[at] = rows[at]._replace(id=person, sure=True, others=KEPT)
        return replace(
            self, rows=rows, doubts=[each for each in self.doubts if each.row not in ids]
        )

    def to_frame(self) -> "pd.DataFrame":
        """The rows as a pandas table, which `read_network` takes as `matches`."""
        import pandas as pd

        return pd.DataFrame(self._cells(), columns=Match._fields)

    def to_csv(self) -> bytes:
        """The content of matches.csv."""
        buffer = io.StringIO()
        csv.writer(buffer).writerows([Match._fields, *(map(guarded, row) for row in self._cells())])
        text = buffer.getvalue()
        # Excel needs the byte order mark to read UTF-8, and simple readers trip on it.
        return text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write matches.csv to this path."""
        write_whole(Path(path), self.to_csv())

    def __str__(self) -> str:
        sure = [row for row in self.rows if row.sure]
        matched = sum(bool(row.id) for row in sure)
        lines = [
            f"{counted(len(self.rows), 'name')} written: {matched:,} surely matched, "
            f"{len(sure) - matched:,} naming nobody, and {len(self.doubts):,} to check."
        ]
        if self.doubts:
            lines += ["", "Check these first:"]
        for at, candidates in self.doubts[:DOUBTS_PRINTED]:
            row = self.rows[at]
            who = "A respondent" if row.written == row.respondent else row.respondent
            options = " or ".join(f"{each} ({self.people[each]})" for each in candidates[:3])
            lines.append(f'  {who} wrote "{row.written}": {options or "nobody on the roster"}?')
        # What people typed must not steer the terminal.
        return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)

    def _cells(self) -> list[tuple[str, ...]]:
        return [row.cells() for row in self.rows]
