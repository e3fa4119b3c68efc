"""Step 2: the groups, the budget, the goal and the spread."""

from flask import Blueprint, request
from werkzeug.wrappers import Response

from fairim_torch.app import choices, list_file
from fairim_torch.app.views.frame import check_version, dataset, go, render, uploads, work

step = Blueprint("choose", __name__)


@step.get("/choose")
def show() -> str:
    return render(
        "choose.html",
        step=2,
        dataset=dataset(),
        choices=work().choices,
        has_blanks=any(dataset().has_blanks(c.name) for c in dataset().attributes if c.usable),
        goals=choices.GOALS,
        without_groups=choices.WITHOUT_GROUPS,
        unknown_p=choices.UNKNOWN_P,
    )


@step.post("/choose")
def submit() -> Response:
    check_version()
    now = work()
    now.choose(choices.from_form(now.choices, dataset(), request.form))
    if request.form.get("action") == "undo":
        now.choose(now.choices.with_rounds(now.choices.rounds[:-1]))
        return go("choose")
    if lists := uploads():
        now.choose(now.choices.with_rounds(list_file.read_rounds(lists[0], dataset())))
        now.notice = f"{lists[0].name} was read. Check the choices, and find the next list."
        return go("choose")
    now.start(dataset())
    return go("progress")
