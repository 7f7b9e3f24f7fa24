"""`smf audition`."""

import webbrowser
from contextlib import suppress
from pathlib import Path

from smf.app.contents import Contents
from smf.app.server import Server
from smf.errors import SmfError
from smf.support.console import say

_USUAL_PORT = 8765


def serve_audition(run: str | Path, *, port: int | None = None, browser: bool = True) -> None:
    """Serves a run, or a model alone, on this machine until Ctrl-C."""
    with _bind(Contents(run), port) as server, suppress(KeyboardInterrupt):
        say(f"Listening at {server.url}   Ctrl-C stops.")
        if browser:
            webbrowser.open(server.url)
        server.serve_forever()


def _bind(contents: Contents, port: int | None) -> Server:
    try:
        return Server(contents, _USUAL_PORT if port is None else port)
    except (OSError, OverflowError) as error:
        if port is None:
            return Server(contents, 0)
        raise SmfError(f"Cannot listen on port {port}: {error}. Choose another --port.") from error
