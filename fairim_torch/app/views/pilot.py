"""The pilot: learning from its follow-up how well the message spreads."""

from dataclasses import replace
from functools import partial

from flask import Blueprint, abort, request
from werkzeug.wrappers import Response

import fairim_torch as fairim
from fairim_torch import FairimError
from fairim_torch.app import choices, pilot
from fairim_torch.app.job import BackgroundTask
from fairim_torch.app.people import yes_no_columns
from fairim_torch.app.reading import plain_and_keys
from fairim_torch.app.views.frame import check_version, dataset, download, go, render, uploads, work
from fairim_torch.report import report_page

step = Blueprint("pilot", __name__)


@step.get("/pilot")
def show() -> str:
    shown, fit = dataset().found.warnings, work().fit
    return render(
        "pilot.html",
        step="pilot",
        dataset=dataset(),
        choices=work().choices,
        flags=yes_no_columns(dataset()),
        fit=fit,
        warnings=[plain_and_keys(each)[0] for each in fit.warnings if each not in shown]
        if fit
        else [],
        headings=(pilot.STARTED, pilot.ADOPTED),
    )


@step.post("/pilot")
def learn() -> Response:
    check_version()
    now, network = work(), dataset().network
    if dropped := uploads():
        if chances := pilot.chances_in(dropped[0]):
            now.fit, now.choices = None, replace(now.choices, spread="pilot", learnt=chances)
            now.notice = f"{dropped[0].name} was read, and the plan uses what it found."
            return go("choose")
        asked = pilot.from_sheet(dropped[0], now.people)
    else:
        columns = [each.name for each in dataset().attributes]
        picked = [
            choices.ticked(columns, request.form.getlist(key)) for key in ("started", "adopted")
        ]
        cells = {name: network[name] for each in picked for name in each[:1]}
        if len(cells) < 2:
            raise FairimError("Choose two different columns, or bring the follow-up sheet back.")
        asked = pilot.from_columns(dataset().ids, cells)
    known = choices.about_the_people(now.choices, dataset())
    task = partial(fairim.fit, network, **asked, **known)
    now.run(BackgroundTask("pilot", "Learning from the pilot", task))
    return go("progress")


@step.get("/follow_up.csv")
def sheet() -> Response:
    check_version()
    return download(
        "follow_up.csv", pilot.follow_up_sheet(dataset(), work().choices, work().people)
    )


@step.get("/pilot.html")
def report() -> Response:
    check_version()
    return download("pilot.html", report_page(work().fit or abort(go("pilot"))).encode())
