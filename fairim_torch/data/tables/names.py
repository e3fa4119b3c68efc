"""What people call the columns of edge lists, surveys and node tables."""

import re
import unicodedata
from collections.abc import Sequence

# Words for the two ends of a tie, in the languages that spreadsheets most often come in.
SOURCES = (
    "source|src|from|ego|sender|follower|origin|start|caller|nominator|respondent|citing|"
    "quelle|von|origen|origem|desde|fuente"
)
TARGETS = (
    "target|dst|dest|destination|tgt|trg|to|alter|receiver|recipient|followee|followed|following|"
    "end|callee|nominee|friend|contact|neighbor|neighbour|cited|ziel|nach|destino|cible"
)
PERSONS = (
    "node|vertex|user|person|actor|member|student|participant|respondent|author|employee|"
    "subject|individual|character|account|people|ego"
)
FRIENDS = "friend|nomin|alter|contact|peer|buddy|neighbo|confidant|amig|freund"

_EXTRAS = f"(?:{PERSONS}|id|name|label|idx|index|no|number|key)*"
_SOURCE = re.compile(f"{_EXTRAS}({SOURCES}){_EXTRAS}")
_TARGET = re.compile(f"{_EXTRAS}({TARGETS}){_EXTRAS}")
_END = re.compile(
    f"((?:{PERSONS}|id|name|friend|numericid)+)(1|2|a|b|i|j|u|v|x|y|0|one|two)(id|name)?"
)
_ID = re.compile(f"(?:{PERSONS}|unique)?(?:id|uid|identifier)|node|vertex|nodeidx")
_ID_LIKE = re.compile(
    f"(?:{PERSONS}|full|your|screen|new)?(?:name|label|key|code|number|no|nr|id)?s?|email|nom|nombre"
)
_ENDS_IN_ID = re.compile(r"[_ .][iI][dD]$|[a-z]I[dD]$")
_ROW_NUMBER = re.compile(r"|unnamed\d*|column1|index|idx|row|rowid|rownumber|x|level0")
_MEASURE = re.compile(
    r"weights?|w|p|prob\w*|counts?|n|values?|strength|time\w*|t|date\w*|year|type|rating|sign|"
    r"duration|(edge|link|tie)(id)?"
)
_ORDINALS = re.compile("first|second|third|fourth|fifth|(?<=[0-9])(st|nd|rd|th)")
# No column's name is longer; a question that heads a survey's column is cut here.
LONGEST_NAME = 120


def fold(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    plain = unicodedata.normalize("NFKD", name[:LONGEST_NAME]).casefold()
    return "".join(filter(str.isalnum, plain))


def end_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of the source and the target, if their names tell."""
    folded = list(map(fold, names))
    source, target = _best(_SOURCE, SOURCES, folded), _best(_TARGET, TARGETS, folded)
    # "start" and "end" may be times, so other names are tried first.
    if source is not None and target is not None and folded[source] != "start":
        return source, target
    stems: dict[tuple[str, str | None], list[tuple[str, int]]] = {}
    for at, name in enumerate(folded):
        if found := _END.fullmatch(name):
            stems.setdefault((found[1], found[3]), []).append((found[2], at))
    for ends in stems.values():
        if len(ends) == 2 and ends[0][0] != ends[1][0]:
            return min(ends)[1], max(ends)[1]
    if source is not None and target is not None and len(names) <= 3:
        return source, target
    if target is not None and target > 0 and folded[target] != "target":
        people = (at for at in range(target) if id_rank(names[at]) <= 1)
        if (person := next(people, None)) is not None:
            return person, target
    return None


def _best(pattern: re.Pattern[str], words: str, folded: Sequence[str]) -> int | None:
    """The column with the most usual of the words; of two such, the plainer name or the id."""
    order = words.split("|")
    matches = [
        (order.index(found[1]), name != found[1], not name.endswith("id"), at)
        for at, name in enumerate(folded)
        if (found := pattern.fullmatch(name))
    ]
    return min(matches)[-1] if matches else None


def implies_direction(name: str) -> bool:
    return bool(re.search("follow|sender|caller|citing|nominator", fold(name)))


def id_rank(name: str) -> int:
    """0 for a name that means an id, 1 for one that may, 3 for a row number, else 2."""
    folded = fold(name)
    if _ROW_NUMBER.fullmatch(folded):
        return 3
    if _ID.fullmatch(folded):
        return 0
    return 1 if _ID_LIKE.fullmatch(folded) or _ENDS_IN_ID.search(name) else 2


def is_measure(name: str) -> bool:
    """Whether a column of an edge table describes the tie, and so is not one of its ends."""
    return bool(_MEASURE.fullmatch(fold(name))) or (id_rank(name) == 3 and fold(name) != "x")


def is_friend_word(name: str) -> bool:
    return bool(re.search(FRIENDS, fold(name)))


def is_question(name: str) -> bool:
    """Whether a cell is a question, as forms head their columns with."""
    return name.endswith("?") and len(name.split()) > 2


def lists_friends(name: str) -> bool:
    """Whether one cell of this column names all of a person's ties, as under "friends"."""
    return bool(
        re.search("(friend|contact|nomination|neighbou?r|alter|peer)(s|ids|list)$", fold(name))
    )


def numbered_series(names: Sequence[str]) -> list[list[int]]:
    """The places of columns whose names differ only in a number: friend1, friend2, ..."""
    series: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        folded = _ORDINALS.sub("0", fold(name))
        if (stem := re.sub("[0-9]+", "#", folded)) != folded and stem not in ("#", "column#"):
            series.setdefault(stem, []).append(at)
    return list(series.values())
