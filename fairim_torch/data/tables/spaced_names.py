"""Names such as Ann Lee, in a file whose cells are also separated by spaces."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from fairim_torch.data.columns import is_number
from fairim_torch.data.formats.grid import Row


def name_with_spaces(head: Sequence[Row]) -> str | None:
    """Two words that seem to be one person's name, since they go together wherever they stand."""
    rows = [row.cells[:8] for row in head if len(row.cells) > 1 and not is_number(row.cells[0])]
    if len(rows) < 2 or max(map(len, rows)) < 4:
        return None
    if all(len(row) > 3 and row[0] == row[2] for row in rows):
        return " ".join(rows[0][:2])  # "Person 1 Person 2"
    # Before networkx's {'weight': 1}, or a weight, stand two people however many the words.
    valued = [row[:-1] for row in rows if row[-1].startswith("{") or is_number(row[-1])]
    worded = [row for row in valued if not any(map(is_number, row))]
    if len(worded) == len(rows) and len(set(map(len, worded))) > 1:
        return " ".join(max(worded, key=len)[:-1])
    words = Counter(word for row in rows for word in row)
    pairs = Counter(pair for row in rows for pair in pairwise(row))
    later = {pair for row in rows for pair in pairwise(row[1:])}
    opening = [(row[0], row[1]) for row in rows]
    firsts, seconds = map(set, zip(*opening, strict=True))
    apart = 4 * len(firsts & seconds) <= len(firsts)
    four_names = all(len(row) == 4 and all(word.istitle() for word in row) for row in rows)
    names = [
        pair
        for pair in opening
        if pair in later or (four_names and apart and pairs[pair] > 1)
        if pairs[pair] in (words[pair[0]], words[pair[1]]) and not is_number(pair[1])
    ]
    enough = 4 * len(names) >= len(rows) if apart else 2 * len(names) >= len(rows)
    return " ".join(names[0]) if names and enough else None
