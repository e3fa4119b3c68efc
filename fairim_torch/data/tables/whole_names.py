"""A person's name in two columns, such as "First name" and "Last name"."""

import re
from collections.abc import Container
from itertools import permutations

from fairim_torch.data.columns import encode, texts
from fairim_torch.data.formats.grid import DataTable
from fairim_torch.data.keys import JOINED
from fairim_torch.data.tables.entries import LABEL_COLUMNS_TRIED
from fairim_torch.data.tables.names import fold

# If the two columns are names, some of this many first rows are named in full somewhere.
ROWS_TRIED = 30

_PARTS = re.compile(r".*(first|given|fore)name.* \+ .*(last|family|sur)name.*")


def with_joined(table: DataTable, name: str | None) -> DataTable:
    """The table with the column "A + B", whose cells are those of A and B with a space between."""
    if not name or JOINED not in name or name in table.columns:
        return table
    parts = (texts(table.columns[table.pick(part)]) for part in name.split(JOINED))
    cells = (" ".join(filter(None, row)) for row in zip(*parts, strict=True))
    return table.changed({name: encode(cells)})


def whole_name(table: DataTable, written: Container[str]) -> str | None:
    """The two nearby columns that give names which are `written`, or else are headed as names."""
    names = list(table.columns)[:LABEL_COLUMNS_TRIED]
    counts = {}
    for (at, first), (to, last) in permutations(enumerate(names), 2):
        if abs(at - to) <= 2:
            rows = set(zip(*(table.sample[n][:ROWS_TRIED] for n in (first, last)), strict=True))
            found = sum(
                f"{a} {b}".casefold() in written for a, b in rows if a[1:] and b[:1].isalpha()
            )
            headed = _PARTS.fullmatch(JOINED.join(fold(table.wording(n)) for n in (first, last)))
            counts[first + JOINED + last] = found + 2 * bool(headed)
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best and counts[best] > 1 else None
