"""A question whose answers have a column for each option: race_asian, race_black, ..."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.attributes import MISSING_AMONG_NUMBERS, Grouping, by_label
from fairim_torch.data.columns import NO, YES, look_up
from fairim_torch.data.ids import plain_spelling
from fairim_torch.data.network import Column

_UNTICKED = NO | MISSING_AMONG_NUMBERS | {"-99"}


def option_columns(columns: Mapping[str, Column], question: str) -> dict[str, NDArray[np.bool_]]:
    """Each option of a question, and who chose it."""
    pattern = re.compile(
        rf"{re.escape(question)}(?:\W*\(choice=|[\W_]+|(?=\d)|(?-i:(?<=[a-z])(?=[A-Z])))(.+?)[\])]?",
        re.IGNORECASE,
    )
    found = {}
    for name in columns:
        if not (option := pattern.fullmatch(name)) or option[1].casefold().endswith("text"):
            continue
        column = columns[name]
        answers = [plain_spelling(label).casefold() for label in column.labels]
        chosen = [answer for answer in answers if answer not in _UNTICKED]
        if set(chosen) <= YES:
            label = option[1]
        elif len(answers) == len(chosen) == 1 and (column.codes < 0).any():
            # Some forms write the option itself in each box that was ticked.
            label = column.labels[0] if option[1].isdigit() else option[1]
        else:
            continue
        marks = np.array([answer not in _UNTICKED for answer in answers], dtype=np.bool_)
        found[label] = look_up(marks, column.codes, False)
    return found


def ticked(columns: Mapping[str, Column], question: str, keep_blanks: bool) -> Grouping:
    """A group for each option. Whoever chose none is blank."""
    options = option_columns(columns, question)
    patterns, codes = np.unique(
        np.column_stack(list(options.values())), axis=0, return_inverse=True
    )
    names = np.array(list(options), dtype=object)
    cells = Column(codes.ravel().astype(np.int32), ["\n".join(names[each]) for each in patterns])
    return by_label(question, cells, keep_blanks, separator="\n")
