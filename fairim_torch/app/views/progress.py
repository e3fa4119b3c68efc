"""Watching a run, and cancelling it."""

from typing import Any

from flask import Blueprint
from werkzeug.wrappers import Response

from fairim_torch.app.views.frame import go, render, work

step = Blueprint("progress", __name__)


@step.get("/progress")
def show() -> str | Response:
    now = work()
    if now.job is None:
        return go("answer")
    if now.job.ended.is_set() or now.job.cancelled.is_set():
        return go(now.collect())
    return render("progress.html", step=now.job.step, status=now.job.status())


@step.get("/status")
def status() -> dict[str, Any]:
    job = work().job
    return job.status() if job else {"ended": True}


@step.post("/cancel")
def cancel() -> Response:
    if job := work().job:
        job.cancelled.set()
    return go("progress")
