"""What every step shares: the work, one request at a time, and errors shown in the page."""

import io
from typing import Any

from flask import (
    Blueprint,
    abort,
    current_app,
    g,
    redirect,
    render_template,
    request,
    send_file,
    url_for,
)
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge
from werkzeug.wrappers import Response

from fairim_torch import FairimError
from fairim_torch.app import privacy
from fairim_torch.app.job import cause
from fairim_torch.app.reading import Dataset, Upload
from fairim_torch.app.work import Work

TOO_LARGE = (
    f"That is more than the page's limit of {privacy.UPLOAD_MEGABYTES} MB. Pack the files with "
    "zip or gzip, or use the command line, which reads larger networks."
)


def work() -> Work:
    current: Work = current_app.extensions["work"]
    return current


def dataset() -> Dataset:
    return work().dataset or abort(go("data"))


def go(step: str) -> Response:
    return redirect(url_for(f"pages.{step}.show"), 303)


def render(template: str, **values: Any) -> str:
    """A message is shown once."""
    now = work()
    error, notice, now.error, now.notice = now.error, now.notice, None, None
    limit = {"bytes": privacy.UPLOAD_BYTES, "mb": privacy.UPLOAD_MEGABYTES, "message": TOO_LARGE}
    values |= {"work": now, "person": now.people, "limit": limit}
    return render_template(template, error=error, notice=notice, **values)


def check_version() -> None:
    if request.values.get("version") != work().version:
        raise FairimError("That page was out of date, so nothing was done. Try again here.")


def uploads() -> list[Upload]:
    files = request.files.getlist("files")
    return [Upload(each.filename, each.read()) for each in files if each.filename]


def download(name: str, content: bytes) -> Response:
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)


def wrap(pages: Blueprint) -> None:
    @pages.before_request
    def lock() -> None:
        g.locked = work().lock.acquire()

    @pages.teardown_request
    def unlock(_: BaseException | None) -> None:
        if g.pop("locked", False):
            work().lock.release()

    @pages.errorhandler(Exception)
    def show_error(error: Exception) -> Any:
        if isinstance(error, RequestEntityTooLarge):
            work().error = TOO_LARGE
        elif isinstance(error, HTTPException):
            return error
        else:
            work().error = cause(error)
        # Sending a step that cannot be drawn back to itself would never end.
        if str(request.endpoint).endswith(".show"):
            return render("frame.html", step=""), 500
        return go(str(request.blueprint).rpartition(".")[2])
