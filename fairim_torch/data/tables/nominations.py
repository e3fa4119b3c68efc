"""The people that one cell of a survey names."""

import re
from collections.abc import Iterable
from itertools import filterfalse

from fairim_torch.data.attributes import MISSING
from fairim_torch.data.columns import is_number, trimmed
from fairim_torch.data.ids import loose_spelling

# What respondents and coders write for "nobody". It names a person only if one has that id.
_NOBODY = MISSING | {"na", "-", "--", ".", "?", "0", "-1", "-9", "-99"}
_NO_ANSWER = re.compile(
    r"no|none|no ?(one|body)( else)?|no (answer|response|friends?)|nil|nothing|"
    r"(i )?(dont|do not|cant|cannot) (know|remember|recall|say)|dk|idk|(im )?(not sure|unsure)|"
    r"no idea|unknown|not (applicable|known|stated)|refused|declined|skip(ped)?|"
    r"(id |i would |i )?(prefer|rather|decline)( not)?( to)?( say| answer)?"
)


def is_nobody(text: str) -> bool:
    """Whether an answer is a way of giving no name: "none", "don't know", "prefer not to say"."""
    folded = loose_spelling(text)
    words = re.sub("['\u2019`]", "", folded).replace("-", " ").rstrip(".!")
    return folded in _NOBODY or bool(_NO_ANSWER.fullmatch(words))


def named_in(text: str, respondents: set[str], is_list: bool) -> list[str]:
    """The people that one cell names. `respondents` holds loose spellings."""
    if loose_spelling(text) in respondents:
        return [text]
    if text.startswith("[") and text.endswith("]"):
        text = re.sub("['\"]", "", text[1:-1])
    for mark in (mark for mark in ";|\n, " if mark in text):
        parts = [part for part in map(trimmed, text.split(mark)) if part]
        known = [loose_spelling(part) in respondents for part in parts]
        listed = mark in ";|\n" or (is_list and mark == "," and any(known))
        if listed or all(known) or all(map(str.isdigit, parts)):
            return parts
    return [text] if text else []


def lists_people(labels: Iterable[str], respondents: set[str]) -> bool:
    """Whether cells name several respondents. "1,5" may be a decimal, and does not tell."""
    spaced = []
    for label in filterfalse(is_number, labels):
        parts = named_in(label, respondents, is_list=True)
        several = sum(loose_spelling(part) in respondents for part in parts) > 1
        if not re.search("[;|,\n]", label):
            spaced.append(several)
        elif several:
            return True
    # Ann Lee may stand beside an Ann and a Lee, so spaces count only if they mostly separate.
    return 2 * sum(spaced) > len(spaced) > 1
