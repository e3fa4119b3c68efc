"""What people call the columns of edge lists, surveys and node tables."""

import re
import unicodedata
from collections.abc import Sequence

from fairim_torch.data.keys import JOINED

# Words for the two ends of a tie, in the languages that spreadsheets most often come in.
SOURCES = (
    "source|src|from|ego|sender|follower|origin|start|caller|nominator|respondent|citing|"
    "quelle|von|origen|origem|desde|fuente|send"
)
TARGETS = (
    "target|dst|dest|destination|tgt|trg|to|alter|receiver|recipient|followee|followed|following|"
    "end|callee|nominee|friend|contact|neighbor|neighbour|cited|ziel|nach|destino|cible|receive"
)
PERSONS = (
    "node|vertex|user|person|actor|member|student|participant|respondent|author|employee|"
    "pupil|subject|individual|character|account|people|ego"
)
FRIENDS = "friend|nomin|alter|contact|peer|buddy|neighbo|confidant|amig|freund"

_EXTRAS = f"(?:{PERSONS}|id|name|label|idx|index|no|number|key|col)*"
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
_OWN_NAME = re.compile("your(own|full)?(name|id)|respondents?name|nameof(the)?respondent")
_ROW_NUMBER = re.compile(r"|unnamed\d*|column1|index|idx|row|rowid|rownumber|x|level0")
_MEASURE = re.compile(
    r"weights?|w|p|prob\w*|counts?|n|values?|strength|time\w*|t|date\w*|year|type|rating|sign|"
    r"duration|(edge|link|tie)(id)?|wave|round|period|day|week|month|term|"
    r"(start|end)(time|date)"
)
PLACES = (
    "school|village|class(room)?|site|community|cluster|town|city|district|firm|team|camp|"
    "hamlet|dorm|network|net|graph|cohort|ward|schule|klasse|ecole|escuela|networkcanvasego(uuid)?"
)
_PLACE = re.compile(f"(?:{PLACES}|sch|vil)(?:id|name|code|no|nr|number)?")
_TIME = re.compile("(?:wave|round|period|time|year|term|semester|phase|t)(?:id|no|nr|number)?")
_EVENT = re.compile(
    "(?:event|meeting|session|activity|group|club|project|course|committee|board|affiliation|"
    "organi[sz]ation|org|association|society|team|movie|film|paper|article|item|venue|place|"
    "location|party|workshop|company|firm|gathering|outing|class)s?(?:id|name|code|no|nr|number)?"
)
_ATTRIBUTE = re.compile(
    f"sex|gender|(is)?(fe)?male|girl|boy|age|grade|race|ethnic\\w*|group|leader|{PLACES}"
)
_HEADING = re.compile("sex|gender|age|grade|race|ethnicity|timestamp|date|weight|amount|wave|name")
_TOTAL = re.compile(
    "(row|col|column|grand)?(totals?|totale|totaal|summe|gesamt|sums)(in|out|given|received)?|"
    "(row|col|column)sum|(in|out)?degree"
)
_TIE_WORDS = f"{FRIENDS}|choice|pick|advi[cs]|trust|talk|like|know|tie|link|partner|named"
_ABOUT_TIES = re.compile(
    "age|sex|gender|race|grade|clos|strength|freq|often|rat(e|ing)|years|score|type|relation|"
    "count|numberof|howmany|^(n|num|no|nr|total)(of)?(friend|contact|nomin|alter|peer|neighbo)"
)
# Gephi's word for a directed tie in the languages of its menus, and what negates it.
_DIRECTED = re.compile(
    "(un|non|no|nao|nie|ne|niet|ej|\u043d\u0435)?(?:directed|dirig(?:e|ee|id[oa])|gerichtete?|"
    "direcionad[oa]|directionat|yonlu|iranyitott|dirett[oa]|orient(?:e|ee|at[oa]?|ovan[aey])|skierowan[aey]|gericht|"
    "\u043e\u0440\u0438\u0435\u043d\u0442\\w+|\u043d\u0430\u043f\u0440\u0430\u0432\\w+|\u6709\u5411\u7684?)|"
    "(mutual|yonsuz|iranyitatlan|[\u65e0\u7121]\u5411\u7684?)"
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
    for (stem, _), ends in stems.items():
        if len(ends) == 2 and ends[0][0] != ends[1][0] and f"{stem}3" not in folded:
            return min(ends)[1], max(ends)[1]
    if source is not None and target is not None and len(names) <= 3:
        return source, target
    if target is not None and target > 0 and folded[target] != "target":
        people = (at for at in range(target) if id_rank(names[at]) <= 1 and not is_place(names[at]))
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
    """Whether a column's name, such as "sender", says that its ties run one way."""
    return bool(re.search("follow|sender|caller|citing|nominator", fold(name)))


def id_rank(name: str) -> int:
    """0 for a name that means an id, 1 for one that may, 3 for a row number, else 2."""
    folded = fold(name)
    if _ROW_NUMBER.fullmatch(folded):
        return 3
    if _ID.fullmatch(folded):
        return 0
    own = _OWN_NAME.search(folded) or JOINED in name
    return 1 if own or _ID_LIKE.fullmatch(folded) or _ENDS_IN_ID.search(name) else 2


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
    plural = "(friend|contact|nomination|neighbou?r|alter|peer)(s|ids|list)$"
    return bool(re.search(plural, fold(name))) and asks_for_people(name)


def is_tie_word(name: str) -> bool:
    return bool(re.search(_TIE_WORDS, fold(name)))


def asks_for_people(name: str) -> bool:
    """True of "friend1" and "advice 2", and false of "friend1_age" and "number of friends"."""
    rest = re.sub("close(st)?(?=friend)", "", fold(name))
    return is_tie_word(name) and not _ABOUT_TIES.search(rest)


def is_place(name: str) -> bool:
    """Whether a column is named for a place in which ids may start again, as "school" is."""
    return bool(_PLACE.fullmatch(fold(name)))


def is_time(name: str) -> bool:
    """Whether a column is named for a wave or a period."""
    return bool(_TIME.fullmatch(fold(name)))


def is_event_word(name: str) -> bool:
    return bool(_EVENT.fullmatch(fold(name)))


def is_attribute_word(name: str) -> bool:
    """Whether a column is named for something that describes a person."""
    return bool(_ATTRIBUTE.fullmatch(fold(name)))


def is_heading(text: str) -> bool:
    """Whether a cell is a word that heads columns, and is nobody's name or answer."""
    return bool(_HEADING.fullmatch(fold(text)))


def is_trait(name: str) -> bool:
    """Whether a column surely describes a person, as "sex" does and "leader" may not."""
    return is_heading(name) and is_attribute_word(name)


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(name)))


def is_directed_word(text: str) -> bool | None:
    """Whether a cell says that a tie is directed; None if it says neither."""
    found = _DIRECTED.fullmatch(fold(text))
    return not any(found.groups()) if found else None


def numbered_series(names: Sequence[str]) -> list[list[int]]:
    """The places of columns whose names differ only in a count: friend1, friend2, ..."""
    series: dict[tuple[str, str], list[int]] = {}
    for at, name in enumerate(names):
        folded = re.sub("^friend[a-j]$", "friend0", _ORDINALS.sub("0", fold(name)))
        # Q1_1 and Q2_1 belong to different questions.
        question = re.match(r"[^\W\d]+\d+(?=[_.]\D*\d)", name)
        if (stem := re.sub("[0-9]+", "#", folded)) != folded and not re.fullmatch(
            r"(column)?\d+", fold(name)
        ):
            series.setdefault((stem, question[0] if question else ""), []).append(at)
    return list(series.values())


def end_attributes(names: Sequence[str], source: str, target: str) -> dict[str, list[str | None]]:
    """Columns that describe a tie's source and its target: "source_gender", "gender2"."""
    ends = [_words(source), _words(target)]
    # What tells the ends apart: "ego" and "alter" in "ego_id" and "alter_id".
    own = [[word for word in one if word not in other] or one for one, other in (ends, ends[::-1])]
    usual = [
        *zip(SOURCES.split("|")[:5], ("target", "dst", "to", "alter", "receiver"), strict=True)
    ]
    pairs = [own, *([[a], [b]] for a, b in (*usual, "12", "xy", "ij", "ab"))]
    found: dict[str, list[str | None]] = {}
    for marks in pairs:
        sides: dict[str, list[str | None]] = {}
        for name in (name for name in names if name not in (source, target)):
            for side, mark in enumerate(marks):
                if stem := _without(name, mark):
                    sides.setdefault(stem, [None, None])[side] = name
        # A lone "to_date" or "wave1" describes the tie.
        lone = marks is own and all(
            len(mark[0]) > 4 or mark[0] in ("ego", "id") for mark in marks if mark
        )
        for stem, pair in sides.items():
            if lone and pair[0] is None and stem in names:
                pair[0] = stem  # "gender" beside "friend_gender"
            if (lone or all(pair)) and id_rank(stem) and not is_measure(stem):
                found.setdefault(stem, pair)
    return found


_WORD = re.compile(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+(?![a-z])|\d+")


def _words(name: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(name[:LONGEST_NAME])]


def _without(name: str, mark: list[str]) -> str:
    """`name` less the words `mark` at its start or its end; "" if they are at neither."""
    spans = [found.span() for found in _WORD.finditer(name[:LONGEST_NAME])]
    words, size = _words(name), len(mark)
    if size == len(words) == 1 and len(mark[0]) > 3 and words[0] != mark[0]:
        # Written as one word: "sourcegender".
        return (
            name[len(mark[0]) :]
            if words[0].startswith(mark[0]) and name[len(mark[0]) + 2 :]
            else ""
        )
    if not 0 < size < len(words):
        return ""
    if words[:size] == mark:
        return name[spans[size][0] :]
    return name[: spans[-size - 1][1]] if words[-size:] == mark else ""
