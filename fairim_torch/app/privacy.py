"""What keeps the data on this computer, in memory, and away from other pages and users."""

import io
import secrets
from typing import IO, Any

from flask import Flask, Request, Response, request

LOOPBACK = "127.0.0.1"
# Both files together. They are held in memory; larger networks are for the command line.
UPLOAD_MEGABYTES = 50
UPLOAD_BYTES = UPLOAD_MEGABYTES * 10**6
# Room for the form around the files, so that files of just the limit pass.
_FORM_BYTES = 2**16

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # Under "no-referrer" a browser would hide the origin of our own forms too.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _InMemoryRequest(Request):
    def _get_file_stream(self, *_: Any, **__: Any) -> IO[bytes]:
        # Werkzeug's own spools anything above 500 kB to a temporary file.
        return io.BytesIO()


def protect(app: Flask, secret: str) -> None:
    """Answer only the page itself, at its own address, whose path starts with `secret`."""
    app.request_class = _InMemoryRequest
    app.config.update(MAX_CONTENT_LENGTH=UPLOAD_BYTES + _FORM_BYTES, MAX_FORM_PARTS=None)

    @app.before_request
    def refuse_strangers() -> Response | None:
        reason = _refusal(secret)
        return Response(reason, 403, mimetype="text/plain") if reason else None

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response


def _refusal(secret: str) -> str | None:
    # Another site's name can be made to point at this computer, but it stays in the Host header.
    if request.host.partition(":")[0] not in (LOOPBACK, "localhost"):
        return "This page answers only at its own address on this computer."
    own = f"http://{request.host}"
    site = request.headers.get("Sec-Fetch-Site", "none")
    if request.headers.get("Origin", own) != own or site not in ("none", "same-origin"):
        return "This page answers no other site. Paste its address into the address bar."
    # Loopback is open to everyone who is logged in to this computer.
    if not secrets.compare_digest(request.path.split("/")[1].encode(), secret.encode()):
        return "Open the whole address that fairim app printed. It is new at each start."
    return None
