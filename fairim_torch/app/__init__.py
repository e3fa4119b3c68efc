"""`fairim app`: a page for planners, served to this computer alone."""

import argparse
from collections.abc import Sequence
from importlib.util import find_spec

from fairim_torch.errors import FairimError


def main(words: Sequence[str] = ()) -> int:
    parser = argparse.ArgumentParser(
        prog="fairim app",
        description="Open a page that takes a network and gives the people to ask. "
        "It runs on this computer alone, and keeps nothing on disk.",
    )
    parser.add_argument("--port", type=int, default=0, help="by default, any free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    options = parser.parse_args(words)
    if not 0 <= options.port < 2**16:
        raise FairimError(f"--port must be from 1 to 65535, not {options.port}.")
    if find_spec("flask") is None:
        raise FairimError(
            'The page needs the extra "app". In the project\'s folder: pip install ".[app]"'
        )
    from fairim_torch.app.server import serve

    serve(options.port, open_browser=not options.no_browser)
    return 0
