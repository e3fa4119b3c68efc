"""Working out how a text table is written: its separator, quotes and comments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fairim_torch.data.columns import is_number

SPACE = " "
# In order of trust: a tab is never part of a value, and a comma often is.
CANDIDATES = "\t;|,"
# Enough of a line to tell its separator, and short enough to keep every pattern quick.
LINE_SAMPLE = 2000

# A mark and a space, a code fence or a ruled line is always a comment. "#tag" may be an id.
SURE_COMMENT = re.compile(r"[ \t]*+(?:(?:[#%]++|//)(?:\s|$)|```|[-=+|:_ \t]{3,}+$(?<![|\t ]{3}))")
MARKED = re.compile(r"[ \t]*+(?:[#%]|//)")
_GROUPED = re.compile(r'"[^"]*"|(?<=\s)\[[^\[\]]*\]|(?<=\s)\{[^{}]*\}')
_WORD = r""""((?:[^"\\]|""|\\.)*+)"(?![^ \t])|(%s\[[^\[\]]*+\](?![^ \t])|[^ \t]+)"""
_TOKEN = re.compile(_WORD % "")
_TOKEN_OR_DICTIONARY = re.compile(_WORD % r"\{.*|")
_SINGLE_QUOTED = re.compile(r"'[^']*'[ \t]*[,;\t|]")
_PARTING_COMMA = re.compile(r"(?<![0-9]),(?! )|,(?![0-9 ])")
_PLAIN_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")


@dataclass(frozen=True)
class Dialect:
    """`comment` is the user's own mark, "" for none, or None for the usual ones.

    With `marked_ids`, a full row such as "#tag,ann" is data.
    """

    separator: str
    quote: str = '"'
    comment: str | None = None
    marked_ids: bool = False

    def is_comment(self, line: str) -> bool:
        if self.comment is not None:
            return bool(self.comment) and line.lstrip().startswith(self.comment)
        if SURE_COMMENT.match(line):
            return True
        if not MARKED.match(line):
            return False
        parts = line.split(None if self.separator == SPACE else self.separator)
        return not self.marked_ids or sum(bool(part.strip()) for part in parts) < 2


def split_on_spaces(line: str) -> list[str]:
    """Words, where quotes and brackets hold several together and " # " starts a remark."""
    cells: list[str] = []
    line = line.strip()
    for quoted, bare in (_TOKEN_OR_DICTIONARY if line.endswith("}") else _TOKEN).findall(line):
        if bare == "#" and cells:
            break
        cells.append(bare or quoted.replace('""', '"').replace('\\"', '"'))
    return cells


def guess_quote(lines: Sequence[str]) -> str:
    """The single quote if most lines open with a cell in such quotes, else the double."""
    single = sum(bool(_SINGLE_QUOTED.match(line)) for line in lines)
    return "'" if 2 * single > len(lines) else '"'


def guess_separator(lines: Sequence[str]) -> str:
    """The separator of `lines`, which are neither blank nor comments."""
    bare = [_GROUPED.sub("x", line[:LINE_SAMPLE]) for line in lines]
    best = max(CANDIDATES, key=lambda mark: _score(bare, mark))
    holding = [line for line in bare if best in line.rstrip()] or [x for x in bare if best in x]
    if not holding:
        return SPACE
    below = bare[bare.index(holding[0]) :]
    spaced = [line for line in below if best not in line and len(line.split()) > 1]
    # In a list of names such as "Ann Lee", those without ties stand alone on their lines.
    named = {
        part.strip() for line in holding for part in line.split(best)[1:] if " " in part.strip()
    }
    if any(line.partition(":")[0].strip() in named for line in spaced):
        return best
    if len(spaced) >= len(holding) or (len(holding) == 1 and _are_number_rows(bare[:-1])):
        return SPACE
    if _are_number_rows([line.partition(best)[0] for line in holding]):
        return SPACE
    if best == "," and _has_decimal_commas(holding, spaced):
        return SPACE
    if best == "\t" and _tabs_only_align(holding, spaced):
        return SPACE
    return best


def rival_separator(lines: Sequence[str], chosen: str) -> str | None:
    """Another mark that splits every line too. A comma in a number or before a space does not."""
    if chosen not in ";|":
        return None
    bare = [_GROUPED.sub("x", line[:LINE_SAMPLE]) for line in lines]
    for mark in ";|".replace(chosen, ""):
        if bare and all(mark in line for line in bare):
            return mark
    return "," if bare and all(map(_PARTING_COMMA.search, bare)) else None


def _score(lines: Sequence[str], mark: str) -> int:
    """Lines that hold the mark. One that only ends them, as in "1,2;", separates nothing."""
    inside = sum(mark in line.rstrip(f"{mark} \t") for line in lines)
    return inside and sum(mark in line for line in lines) + inside


def _are_number_rows(lines: Sequence[str]) -> bool:
    """Whether most lines open with two numbers that spaces separate."""
    starts = (line.split()[:2] for line in lines)
    paired = sum(len(words) == 2 and all(map(is_number, words)) for words in starts)
    return 2 * paired > len(lines)


def _has_decimal_commas(holding: Sequence[str], spaced: Sequence[str]) -> bool:
    """Whether lines look like "ann bob 0,5"."""
    widths = {len(line.split()) for line in (*holding, *spaced)}
    if len(widths) > 1 or min(widths) < 2 or any(map(_PLAIN_COMMA.search, holding)):
        return False
    numbers = all(is_number(word) for line in holding for word in line.split() if "," in word)
    return numbers and (min(widths) > 2 or bool(spaced))


def _tabs_only_align(holding: Sequence[str], spaced: Sequence[str]) -> bool:
    """Whether tabs and spaces are mixed, or doubled, around one number of words."""
    if len({len(line.split()) for line in (*holding, *spaced)}) > 1:
        return bool(spaced) and _are_number_rows(spaced)
    return bool(spaced) or len({line.rstrip().count("\t") for line in holding}) > 1
