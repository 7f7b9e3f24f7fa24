"""`smf audition`."""

import webbrowser
from contextlib import suppress
from pathlib import Path

from typer import get_app_dir

from smf.app.contents import Contents
from smf.app.library import Library
from smf.app.server import Server
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.models import locate_model
from smf.support.console import say

_USUAL_PORT = 8765


def serve_audition(run: str | Path | None = None, *, port: int | None = None, browser: bool = True) -> None:
    """Serves the app on this machine until Ctrl-C.

    It opens at a run or a model, or else at the start view. A folder of recordings is read into a run in
    the current folder.
    """
    library = Library(Path.cwd(), Path(get_app_dir("smf"), "recent.json"))
    folder = None if run is None else _recordings(Path(run).expanduser())
    contents = Contents(_run_for(folder).root if folder else run)
    with _bind(contents, port, library) as server, suppress(KeyboardInterrupt):
        say(f"Listening at {server.url}   Ctrl-C stops.")
        if folder:
            server.routes.first.read(folder)
        if browser:
            webbrowser.open(server.url)
        server.serve_forever()


def _recordings(path: Path) -> Path | None:
    """The folder, if it is one of recordings. These come before a shipped model of the same name."""
    if not path.is_dir() or Run(path).exists() or Run(path).model.is_file():
        return None
    from smf.stages.prepare.discovery import find

    try:
        find([str(path)])
    except SmfError:
        with suppress(SmfError):
            locate_model(path)
            return None
        raise
    return path.resolve()


def _run_for(folder: Path) -> Run:
    """The run that was made of it before, or else a new one."""
    from smf.pipeline.places import name_run

    run = Run(name_run(folder))
    run.create()
    return run


def _bind(contents: Contents, port: int | None, library: Library) -> Server:
    try:
        return Server(contents, _USUAL_PORT if port is None else port, library)
    except (OSError, OverflowError) as error:
        if port is None:
            return Server(contents, 0, library)
        raise SmfError(f"Cannot listen on port {port}: {error}. Choose another --port.") from error
