"""Step 1: the files, and what was understood."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flask import Blueprint, abort, request
from werkzeug.wrappers import Response

from fairim_torch.app import pictures, reading, roles
from fairim_torch.app.choices import ticked
from fairim_torch.app.example import example_survey
from fairim_torch.app.reading import Files
from fairim_torch.app.views.frame import check_version, download, go, render, uploads, work
from fairim_torch.errors import reason_and_advice
from fairim_torch.plan_file import is_plan, read_plan

step = Blueprint("data", __name__)


@step.get("/")
def show() -> str:
    now = work()
    picture = attribute = None
    if now.dataset and not now.unread:
        grouping = [each for each in now.dataset.attributes if each.groups > 1]
        attribute = min(
            grouping, key=lambda each: each.name not in now.choices.groups, default=None
        )
        picture = pictures.network_picture(now.dataset, attribute, now.people)
    return render(
        "data.html",
        step="data",
        picture=picture,
        attribute=attribute,
        layouts=reading.LAYOUTS,
        roles=reading.ROLES,
        editor=roles,
        ties_table=_table_of_ties(),
        warnings=map(reason_and_advice, now.dataset.found.warnings if now.dataset else ()),
    )


@step.post("/files")
def upload() -> Response:
    now, dropped = work(), uploads()
    beside = _files().uploads[:1] if "beside" in request.form else ()
    if plan := next((each for each in dropped if is_plan(each.content)), None):
        now.plan = read_plan(plan.name, plan.content)
        dropped.remove(plan)
    if now.plan:
        return go("choose" if now.open_plan([*beside, *dropped]) else "data")
    now.take(reading.read_in_any_order([*beside, *dropped]))
    return go("data")


@step.post("/example")
def take_example() -> Response:
    work().take(reading.read(Files((example_survey(),))))
    return go("data")


@step.get("/example.csv")
def example_file() -> Response:
    return download(example_survey().name, example_survey().content)


@step.post("/reading")
def pick_reading() -> Response:
    files, unread = _files(), work().unread
    for picked in ticked(unread.readings if unread else (), request.form.getlist("reading")):
        files = files.corrected(picked.keys)
    for value in ticked(unread.choices, request.form.getlist("choice")) if unread else ():
        files = files.corrected({str(unread and unread.error.key).removeprefix("dataset."): value})
    work().take(reading.read(files))
    return go("data")


@step.post("/correction")
def correct() -> Response:
    files = _files()
    match request.form.get("action"):
        case "swap":
            files = files.swapped()
        case "reset":
            files = replace(files, keys={})
        case _:
            files = files.corrected(_corrections())
    work().take(reading.read(files))
    return go("data")


@step.post("/back")
def keep_earlier() -> Response:
    work().unread = work().plan = None
    return go("data")


@step.post("/forget")
def forget() -> Response:
    work().forget()
    work().notice = "The files, the choices and the answer are forgotten."
    return go("data")


def _files() -> Files:
    """The files that the page was showing."""
    check_version()
    return (work().unread or work().dataset or abort(go("data"))).files


def _table_of_ties() -> Mapping[str, Any] | None:
    """The table that the page was showing, whether or not it gave a network."""
    now = work()
    tables = [now.unread.error.table] if now.unread else now.dataset.tables if now.dataset else ()
    return next((each for each in tables if each and each["holds"] == "ties"), None)


def _corrections() -> dict[str, Any]:
    form = request.form
    keys: dict[str, Any] = {
        "directed": {"true": True, "false": False}.get(form.get("directed", "")),
        "layout": form.get("layout") or None,
    }
    if table := _table_of_ties():
        keys |= roles.edited_keys(table, form, form.getlist("role"))
        if keys.get("target_column") and not keys["layout"]:
            keys["layout"] = table["layout"] or "survey"
    return keys | reading.typed_keys(form.get("other", ""))
