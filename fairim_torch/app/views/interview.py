"""The interviews: who has answered, and whom to ask next."""

from dataclasses import replace
from functools import partial

from flask import Blueprint, abort, request
from werkzeug.wrappers import Response

import fairim_torch as fairim
from fairim_torch.app import choices, reading
from fairim_torch.app.job import BackgroundTask
from fairim_torch.app.list_file import as_csv
from fairim_torch.app.people import yes_no_columns
from fairim_torch.app.views.frame import check_version, dataset, download, go, render, uploads, work

step = Blueprint("interview", __name__)


@step.get("/interview")
def show() -> str:
    return render(
        "interview.html",
        step="interview",
        dataset=dataset(),
        choices=work().choices,
        flags=yes_no_columns(dataset()),
        wave=work().wave,
    )


@step.post("/interview")
def submit() -> Response:
    check_version()
    now, form = work(), request.form
    columns = [each.name for each in dataset().attributes]
    flag = next(iter(choices.ticked(columns, form.getlist("interviewed_in"))), "")
    now.choose(replace(now.choices.with_typed(form), interviewed_in=flag))
    for survey in uploads()[:1]:
        now.take(reading.read(dataset().files.with_export(survey)), longer=True)
        if now.choices.interviewed == "everyone" and not now.unread:
            now.choose(
                replace(now.choices, interviewed=choices.first_choices(dataset()).interviewed)
            )
        return go("data")
    if form.get("action") != "wave":
        # So that a mistake is named here, and not a step later.
        choices.about_the_people(now.choices, dataset())
        return go("choose")
    task = partial(
        fairim.interviews, dataset().network, **choices.wave_keywords(now.choices, dataset())
    )
    now.run(BackgroundTask("interview", "Choosing whom to interview", task))
    return go("progress")


@step.post("/people")
def only_people() -> Response:
    """Take a file that gave no network as the list of the people."""
    check_version()
    files = (work().unread or abort(go("data"))).files
    work().take(reading.read(reading.Files(files.uploads[:1], only_people=True)))
    return go("data" if work().unread else "interview")


@step.get("/interviews.csv")
def sheet() -> Response:
    check_version()
    now = work()
    wave, people = now.wave or abort(go("interview")), now.people
    shown = list(dict.fromkeys(filter(None, (now.choices.site, *now.choices.contacts))))
    rows = (
        [each.id, people(each.id), *(each.attributes.get(name, "") for name in shown), each.reason]
        for each in wave.details
    )
    return download("interviews.csv", as_csv([["id", "person", *shown, "reason"], *rows]))
