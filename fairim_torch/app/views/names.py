"""Typed names: matching them, and a click for each that is in doubt."""

from dataclasses import replace

from flask import Blueprint, abort, request
from werkzeug.wrappers import Response

from fairim_torch import FairimError, Matches
from fairim_torch.app import reading
from fairim_torch.app.reading import Files
from fairim_torch.app.views.frame import check_version, download, go, render, uploads, work
from fairim_torch.errors import did_you_mean

step = Blueprint("names", __name__)

# Few enough that the end of the page is in sight. Each answer brings up the next.
DOUBTS_SHOWN = 10
# A longer menu would only slow the page. Any name can still be typed.
PEOPLE_OFFERED = 2000


@step.get("/names")
def show() -> str:
    files = _files()
    found = files.settled or abort(go("data"))
    return render(
        "names.html",
        step="data",
        found=found,
        writers=_writers(found),
        doubts=found.doubts[:DOUBTS_SHOWN],
        answered=list(files.answers.items())[::-1],
        offered=_by_label(found) if len(found.people) <= PEOPLE_OFFERED else {},
    )


@step.post("/match")
def match() -> Response:
    """Match the names, keeping the corrections so far or those of an uploaded matches.csv."""
    check_version()
    files = _files()
    own = files.settled.to_frame() if files.settled else None
    work().take(reading.read(files.matched(next((each.open() for each in uploads()), own))))
    return go("names")


@step.post("/name")
def answer() -> Response:
    check_version()
    files, form = _files(), request.form
    found = files.matches or abort(go("data"))
    row = form.get("row", -1, type=int)
    candidates = dict(found.doubts).get(row)
    if candidates is None:
        raise FairimError("That name is not in doubt. Try again here.")
    answers, choice = dict(files.answers), form.get("choice", "")
    match choice:
        case "undo":
            answers.pop(row, None)
        case "nobody":
            answers[row] = ""
        case "new":
            answers |= _as_newcomer(found, row)
        case _ if choice.isdecimal() and int(choice) < len(candidates):
            answers[row] = candidates[int(choice)]
        case _:
            answers[row] = _typed_person(found, form.get("person", "").strip())
    work().take(reading.read(replace(files, answers=answers)))
    return go("names")


@step.get("/matches.csv")
def matches_csv() -> Response:
    check_version()
    return download("matches.csv", (_files().settled or abort(go("data"))).to_csv())


def _files() -> Files:
    return (work().unread or work().dataset or abort(go("data"))).files


def _writers(found: Matches) -> dict[str, str]:
    """Each respondent's name and place, which help to tell whom they meant."""
    own = (row for row in reversed(found.rows) if row.written == row.respondent)
    return {**found.people, **{r.respondent: found.people.get(r.id, r.respondent) for r in own}}


def _as_newcomer(found: Matches, row: int) -> dict[int, str]:
    """A new person, for this row and for the others that have the same name and no candidate."""
    written = found.rows[row].written
    person = f"{written} (new)" if written in found.people else written
    alike = (
        each.row
        for each in found.doubts
        if not each.candidates and found.rows[each.row].written.casefold() == written.casefold()
    )
    return dict.fromkeys([*alike, row], person)


def _by_label(found: Matches) -> dict[str, str]:
    return {f"{name} ({who})": who for who, name in found.people.items()}


def _typed_person(found: Matches, typed: str) -> str:
    known = {
        **_by_label(found),
        **{who: who for who in (*found.people, *_files().answers.values())},
    }
    if not known.get(typed):
        hint = did_you_mean(typed, _by_label(found))
        raise FairimError(
            f'Pick someone from the list that opens as you type, not "{typed}".{hint}'
        )
    return known[typed]
