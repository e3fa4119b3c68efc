"""The list: changing it, the next round, and the downloads."""

from flask import Blueprint, abort, request
from werkzeug.wrappers import Response

from fairim_torch import FairimError
from fairim_torch import report as reports
from fairim_torch.app import list_file, pictures, repeat
from fairim_torch.app.answer import AnswerView, Option
from fairim_torch.app.choices import GOALS, Choices, ticked
from fairim_torch.app.views.frame import check_version, download, go, render, work
from fairim_torch.plan_file import FILE_NAME

step = Blueprint("answer", __name__)


@step.get("/answer")
def show() -> str | Response:
    if work().job:
        return go("progress")
    answer, option = _shown()
    grouping = [each for each in answer.dataset.attributes if each.name in answer.choices.groups]
    attribute = next((each for each in grouping if each.sizes), None)
    return render(
        "answer.html",
        step="list",
        answer=answer,
        option=option,
        goal=GOALS[answer.choices.goal][0],
        picture=pictures.network_picture(
            answer.dataset, attribute, answer.people, option.result.seeds
        ),
        histogram=pictures.histogram(option),
        groups_chart=pictures.groups_chart(answer, option),
        trade_off_chart=pictures.trade_off_chart(answer, option),
        command=repeat.command(answer, option),
    )


@step.get("/charts.css")
def styles() -> Response:
    return Response(reports.chart_styles(), mimetype="text/css")


@step.post("/again")
def solve_again() -> Response:
    check_version()
    answer, option = _shown()
    form, before, seeds = request.form, answer.choices, option.result.seeds
    locked = ticked(seeds, form.getlist("lock"))
    barred = ticked(before.barred, form.getlist("barred")) + ticked(seeds, form.getlist("bar"))
    if typed := form.get("person", "").strip():
        who = answer.people.find(typed)
        locked, barred = ([each for each in people if each != who] for people in (locked, barred))
        (barred if form.get("verb") == "bar" else locked).append(who)
    return _solve(answer, before.with_people(locked, barred))


@step.post("/enlarge")
def enlarge() -> Response:
    check_version()
    answer, _ = _shown()
    return _solve(answer, answer.choices, enlarge=True)


@step.post("/round")
def next_round() -> Response:
    check_version()
    answer, option = _shown()
    seeds = option.result.seeds
    came = ticked(seeds, request.form.getlist("came"))
    recorded = {who: who in came for who in (came if "again" in request.form else seeds)}
    rounds = [*answer.choices.rounds, recorded]
    return _solve(answer, answer.choices.with_typed(request.form).with_rounds(rounds))


@step.get("/list.csv")
def list_csv() -> Response:
    check_version()
    answer, option = _shown()
    name = f"list_round_{len(answer.choices.rounds) + 1}.csv"
    return download(name, list_file.write_list(answer, option))


@step.get("/list.xlsx")
def workbook() -> Response:
    check_version()
    answer, option = _shown()
    return download(
        f"list_round_{len(answer.choices.rounds) + 1}.xlsx",
        reports.workbook(answer.to_hand_over(option)),
    )


@step.get("/funder.html")
def funder() -> Response:
    check_version()
    answer, option = _shown()
    page = reports.funder_page(answer.to_hand_over(option))
    return download("for_the_funder.html", page.encode())


@step.get("/list/plan.json")
def plan() -> Response:
    check_version()
    return download(FILE_NAME, repeat.plan(*_shown()).to_json())


@step.get("/report.html")
def report() -> Response:
    check_version()
    return download("report.html", repeat.report(*_shown()))


def _shown() -> tuple[AnswerView, Option]:
    """The answer, and the list of it that the request names or that was shown last."""
    now = work()
    answer = now.answer or abort(go("choose"))
    asked = request.values.get("list", now.shown, type=int)
    now.shown = asked if 0 <= asked < len(answer.options) else answer.own
    return answer, answer.options[now.shown]


def _solve(answer: AnswerView, choices: Choices, enlarge: bool = False) -> Response:
    work().choose(choices)
    try:
        work().start(answer.dataset, enlarge)
    except FairimError as error:
        # The choices have the ticks that were just made, and the field to mend.
        work().error = str(error)
        return go("choose")
    return go("progress")
