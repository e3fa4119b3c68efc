"""The Flask application, and the server that runs it on the loopback address."""

import os
import secrets
import socket
import threading
import webbrowser
from typing import Any

from flask import Flask
from jinja2 import StrictUndefined
from markupsafe import Markup
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

import fairim_torch as fairim
from fairim_torch.app import privacy
from fairim_torch.app.answer import headcount, odds, rough
from fairim_torch.app.example import example_survey
from fairim_torch.app.views import pages
from fairim_torch.app.work import Work
from fairim_torch.errors import counted
from fairim_torch.report import amount, inert, money, percent


class _Unlogged(WSGIRequestHandler):
    def log(self, *_: Any) -> None:
        """Every address holds the secret, and a log would tell what was done."""


def create_app(work: Work, secret: str) -> Flask:
    app = Flask(__name__, static_url_path=f"/{secret}/static")
    app.extensions["work"] = work
    app.jinja_options = {"finalize": _as_text, "undefined": StrictUndefined, "trim_blocks": True}
    app.jinja_env.filters.update(amount=amount, money=money, percent=percent, counted=counted)
    app.jinja_env.filters.update(headcount=headcount, odds=odds, rough=rough)
    privacy.protect(app, secret)
    app.register_blueprint(pages, url_prefix=f"/{secret}")
    return app


def _as_text(value: Any) -> Any:
    """Jinja escapes markup. This spells out what would turn or hide the text around a name."""
    return inert(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def listen(work: Work, port: int = 0) -> tuple[BaseWSGIServer, str]:
    """A server that is ready to serve, and the page's address."""
    secret = secrets.token_urlsafe(16)
    try:
        # Bound here, because Werkzeug ends the process when a port is taken.
        bound = socket.create_server((privacy.LOOPBACK, port))
    except OSError as error:
        raise fairim.FairimError(
            f"Cannot listen on port {port}: {error.strerror}. Leave --port out to take a free one."
        ) from None
    with bound:
        server = make_server(
            privacy.LOOPBACK,
            port,
            create_app(work, secret),
            threaded=True,
            request_handler=_Unlogged,
            fd=bound.fileno(),
        )
        return server, f"http://{privacy.LOOPBACK}:{bound.getsockname()[1]}/{secret}/"


def serve(port: int, open_browser: bool) -> None:
    """Run until Ctrl+C."""
    work = Work()
    server, address = listen(work, port)
    print("Starting...", flush=True)
    # This imports torch, so that the first click does not wait for it.
    example_survey()
    print(f"The page is at {address}\nPress Ctrl+C to stop, and to forget the data.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    # Werkzeug returns on Ctrl+C.
    server.serve_forever()
    if work.busy:
        # Python would wait for the run's next step, which may be far off. No file is open.
        os._exit(0)
