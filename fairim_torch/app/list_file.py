"""The list as CSV. With the column "came" filled in, it or the workbook starts the next round."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from fairim_torch import FairimError
from fairim_torch.app.answer import AnswerView, Option
from fairim_torch.app.choices import Round
from fairim_torch.app.people import ANSWERS, People
from fairim_torch.app.reading import Dataset, Upload
from fairim_torch.data import as_network, declined, select_people
from fairim_torch.report import guarded

_OWN = ("id", "round", "came")
_WORKBOOKS = (b"PK", b"\xd0\xcf")


def write_list(answer: AnswerView, option: Option) -> bytes:
    """This round's people, then those of earlier rounds, so that one file holds the campaign."""
    columns = list(dict.fromkeys(name for each in option.invitees for name in each.attributes))
    headings = [f"attribute_{n}" if n.strip().casefold() in _OWN else n for n in columns]
    rounds = answer.choices.rounds
    rows = [[*_OWN, *headings, "stand_in"]]
    for each in option.invitees:
        about = [each.attributes.get(name, "") for name in columns]
        rows.append([each.id, str(len(rounds) + 1), "", *about, each.stand_in or ""])
    for number, came in enumerate(rounds, 1):
        blanks = [""] * (len(columns) + 1)
        rows += [[who, str(number), "yes" if came[who] else "no", *blanks] for who in came]
    return as_csv(rows)


def as_csv(rows: Iterable[Iterable[str]]) -> bytes:
    """A table that a spreadsheet opens without running anything."""
    text = io.StringIO()
    csv.writer(text).writerows(map(guarded, row) for row in rows)
    # Excel needs the byte order mark to read UTF-8.
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def read_rounds(upload: Upload, dataset: Dataset, known: Sequence[Round] = ()) -> list[Round]:
    """Who came in each round. Someone whose cell is blank may be invited again."""
    if not upload.content.startswith(_WORKBOOKS):
        return _rounds_in_csv(upload, dataset)
    network = as_network(dataset.network)
    came = {network.ids[at]: False for at in declined(network, upload.open())}
    came |= {network.ids[at]: True for at in select_people(network, "attended", upload.open())}
    # A workbook does not number the earlier rounds, so those that are known keep their people.
    rounds: list[Round] = [{who: came.pop(who, each[who]) for who in each} for each in known]
    return [*rounds, came] if came else rounds


def _rounds_in_csv(upload: Upload, dataset: Dataset) -> list[Round]:
    rounds: dict[str, dict[str, bool]] = defaultdict(dict)
    everyone = People(dataset, ())
    for line, (who, number, came) in _rows(upload):
        if not came:
            continue
        if came.casefold() not in ANSWERS:
            raise FairimError(
                f'{upload.name}, row {line}: write yes or no under "came", not "{came}".'
            )
        # A spreadsheet may keep the apostrophe that guards a formula, or drop it.
        who = who[1:] if who.startswith("'") and who[1:] in everyone.labels else who
        try:
            rounds[number][everyone.find(who)] = ANSWERS[came.casefold()]
        except FairimError as error:
            raise FairimError(f"{upload.name}, row {line}: {error}") from None
    if not rounds:
        raise FairimError(f'{upload.name} does not say who came. Write yes or no under "came".')
    return [rounds[number] for number in sorted(rounds, key=lambda text: (len(text), text))]


def _rows(upload: Upload) -> Iterator[tuple[int, Sequence[str]]]:
    """Each row's line and its cells under `_OWN`, however a spreadsheet saved the CSV."""
    try:
        text = upload.content.decode("utf-8-sig")
    except UnicodeDecodeError:
        utf16 = upload.content.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = upload.content.decode("utf-16" if utf16 else "cp1252", "replace")
    for separator in ",;\t":
        try:
            header, *rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        except (csv.Error, ValueError):
            continue
        names = [name.strip().casefold() for name in header]
        if {"id", "came"} <= set(names):
            for line, row in enumerate(rows, 2):
                cells = dict(zip(names, row, strict=False))
                yield line, [cells.get(name, "").strip() for name in _OWN]
            return
    raise FairimError(
        f'{upload.name} is not a list from this page. It needs the columns "id" and "came", '
        "and to be saved as a workbook or as CSV."
    )
