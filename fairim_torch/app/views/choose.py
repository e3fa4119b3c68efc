"""The plan: the groups, the budget, the goal and the spread."""

from flask import Blueprint, request
from werkzeug.wrappers import Response

from fairim_torch.app import choices, list_file, plans
from fairim_torch.app.views.frame import check_version, dataset, download, go, render, uploads, work
from fairim_torch.plan_file import FILE_NAME

step = Blueprint("choose", __name__)


@step.get("/choose")
def show() -> str | Response:
    if not dataset().ties:
        return go("interview")
    made = work().choices
    # A blank row of each kind, and more once those are used.
    limits = [*made.limits, *(choices.Limit(kind, column=made.site) for kind in choices.LIMITS)]
    return render(
        "choose.html",
        step="again" if made.learnt or made.rounds else "plan",
        limits=limits,
        dataset=dataset(),
        choices=made,
        has_blanks=any(dataset().has_blanks(c.name) for c in dataset().attributes if c.usable),
        shared=choices.shared_columns(dataset()),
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
    if any(request.files.values()):
        return take_list()
    now.start(dataset())
    return go("progress")


@step.post("/came")
def take_list() -> Response:
    """A workbook or a list that says who came."""
    check_version()
    now = work()
    for upload in uploads()[:1]:
        rounds = list_file.read_rounds(upload, dataset(), now.choices.rounds)
        now.choose(now.choices.with_rounds(rounds))
        came, absent = len(now.choices.attended), len(now.choices.absent)
        now.notice = (
            f"{upload.name} was read: {came:,} came, and {absent:,} did not. Check the choices, "
            "and find the next list."
        )
    return go("choose")


@step.get("/plan.json")
def plan() -> Response:
    """The work so far, before there is a list."""
    check_version()
    now = work()
    saved = plans.plan_of(dataset().files, choices.keywords(now.choices, dataset()), now.choices)
    return download(FILE_NAME, saved.to_json())
