"""Signs that a file's ids were damaged on the way, or that some rows are not people."""

import re
from collections.abc import Sequence

from fairim_torch.data.columns import IntegerTexts
from fairim_torch.data.typos import tidied
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError

# Larger networks are not typed by hand, and the checks would cost as much as reading them.
MOST_CHECKED = 200_000
# One word among this many ids that are otherwise numbers is a total, a heading or a missing value.
NUMBERS_A_STRAY = 4
MOST_STRAYS = 4

_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?(E\+[0-9]+|e\+(1[5-9]|[2-9][0-9]))")


def id_warnings(origin: str, ids: Sequence[str]) -> list[str]:
    if isinstance(ids, IntegerTexts) or len(ids) > MOST_CHECKED:
        return []
    if rounded := [each for each in ids if _ROUNDED.fullmatch(each)]:
        raise FairimError(
            f"{origin} has ids such as {examples(rounded, 2)}: long numbers that were rounded, so "
            "different people may now share one. Export the ids again, as text."
        )
    warnings = []
    if broken := [each for each in ids if "\n" in each]:
        warnings.append(
            f"The id {quoted(broken[0])} in {origin} runs over several lines. "
            "Look for a stray quotation mark, which would hide the rows up to the next one."
        )
    words = [each for each in ids if not each.removeprefix("-").isdigit()]
    if 0 < len(words) <= min(MOST_STRAYS, len(ids) / NUMBERS_A_STRAY):
        warnings.append(
            f"Nearly all ids in {origin} are whole numbers, but {examples(words)} also counted as "
            "people. Remove any row that is a heading, a total or a missing value."
        )
    first_of: dict[str, str] = {}
    for each in ids:
        loose = each.lstrip("0") if each.isdigit() else tidied(each)
        if first_of.setdefault(loose, each) != each:
            warnings.append(
                f"Ids such as {quoted(first_of[loose])} and {quoted(each)} in {origin} are "
                "different people. If they are one person, spell them the same."
            )
            break
    return warnings
