"""A question whose answers have a column for each option: race_asian, race_black, ..."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.attributes import MISSING_AMONG_NUMBERS, Grouping, by_label
from fairim_torch.data.columns import NO, YES, look_up, texts
from fairim_torch.data.ids import plain_spelling
from fairim_torch.data.network import Column
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError

_UNTICKED = NO | MISSING_AMONG_NUMBERS | {"-99"}


def option_columns(columns: Mapping[str, Column], question: str) -> dict[str, NDArray[np.bool_]]:
    """Each option of a question, and who chose it."""
    pattern = re.compile(
        rf"{re.escape(question)}(?:\W*\(choice=|[\W_]+|(?=\d)|(?-i:(?<=[a-z])(?=[A-Z])))(.+?)[\])]?",
        re.IGNORECASE,
    )
    options = {name: pattern.fullmatch(name) for name in columns}
    named = {
        n: each for n, each in options.items() if each and not each[1].casefold().endswith("text")
    }
    unticked = _UNTICKED | _code_for_no(question, [columns[name] for name in named])
    found = {}
    for name, option in named.items():
        column = columns[name]
        answers = [plain_spelling(label).casefold() for label in column.labels]
        chosen = [answer for answer in answers if answer not in unticked]
        if set(chosen) <= YES:
            label = option[1]
        elif len(answers) == len(chosen) == 1 and (column.codes < 0).any():
            # Some forms write the option itself in each box that was ticked.
            label = column.labels[0] if option[1].isdigit() else option[1]
        else:
            continue
        marks = np.array([answer not in unticked for answer in answers], dtype=np.bool_)
        found[label] = look_up(marks, column.codes, False)
    return found


def _code_for_no(question: str, columns: Sequence[Column]) -> set[str]:
    """Questionnaires also code yes as 1 and no as 2. Most people choose few of the options."""
    cells = Counter(plain_spelling(text) for each in columns for text in texts(each))
    if (
        len(columns) < 2
        or {text.casefold() for text in cells} - _UNTICKED - {"", "9"} != {"1", "2"}
        or cells["0"]
    ):
        return set()
    if cells["1"] > cells["2"]:
        raise FairimError(
            f"The options of {quoted(question)} are coded 1 and 2, and it is not clear which means "
            "yes. Write them as yes and no, or as 1 and 0.",
            column=question,
        )
    return {"2", "9"}


def ticked(columns: Mapping[str, Column], question: str, keep_blanks: bool) -> Grouping:
    """A group for each option. Whoever chose none is blank."""
    options = option_columns(columns, question)
    patterns, codes = np.unique(
        np.column_stack(list(options.values())), axis=0, return_inverse=True
    )
    names = np.array(list(options), dtype=object)
    cells = Column(codes.ravel().astype(np.int32), ["\n".join(names[each]) for each in patterns])
    return by_label(question, cells, keep_blanks, separator="\n")
