"""`smf audition`: the app's HTTP server. It answers only this machine's own page."""

import json
import re
import sys
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from html import escape
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from typer import get_app_dir

from smf.app.contents import Contents
from smf.app.library import Library
from smf.app.routes import Missing, Reply, Routes, as_json
from smf.errors import SmfError
from smf.hosts.export.web import STATIC
from smf.run.folder import Run
from smf.run.models import locate_model
from smf.support.console import say

_LARGEST_REQUEST_BYTES = 16_384
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; "
    "img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_USUAL_PORT = 8765


class Server(ThreadingHTTPServer):
    request_queue_size = 64  # the page asks for all its modules at once
    allow_reuse_address = sys.platform != "win32"  # where it would let two servers share a port

    def __init__(self, contents: Contents, port: int, library: Library | None = None) -> None:
        self.routes = Routes(contents, library or Library(Path.cwd()))
        super().__init__(("127.0.0.1", port), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        ports = [f":{self.server_port}", *[""] * (self.server_port == 80)]
        self.hosts = {name + port for name in ("127.0.0.1", "localhost") for port in ports}

    def server_close(self) -> None:
        super().server_close()
        self.routes.close()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def do_GET(self) -> None:
        self._answer(self.server.routes.get)

    def do_POST(self) -> None:
        self._answer(lambda path: self.server.routes.post(path, self._read_json()))

    def do_PUT(self) -> None:
        """Another site's form cannot use this method, and its script is never given leave to."""
        self._answer(lambda path: self.server.routes.put(path, self.rfile, self._length()))

    def log_message(self, *_: Any) -> None:
        pass

    def _length(self) -> int:
        if not re.fullmatch("[0-9]{1,15}", length := self.headers.get("Content-Length", "")):
            raise SmfError("The request should give its length.")
        return int(length)

    def _read_json(self) -> dict[str, Any]:
        """Nor can such a form send this type."""
        if self.headers.get_content_type() != "application/json":
            raise SmfError("The request should be JSON.")
        if (length := self._length()) > _LARGEST_REQUEST_BYTES:
            raise SmfError("The request is too large.")
        try:
            request = json.loads(self.rfile.read(length))
        except (ValueError, RecursionError):
            raise SmfError("The request is not valid JSON.") from None
        if not isinstance(request, dict):
            raise SmfError("The request should be a JSON object.")
        return request

    def _check_sender(self, path: str) -> None:
        """Host stops DNS rebinding; the others stop any other site, though one may link to the page."""
        host = self.headers.get("Host", "").lower()
        foreign = self.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and path != "/"
        if (
            host not in self.server.hosts
            or self.headers.get("Origin", f"http://{host}") != f"http://{host}"
            or foreign
        ):
            raise PermissionError(f"This app answers only its own page, at {self.server.url}")

    def _answer(self, route: Callable[[str], Reply]) -> None:
        path = self.path.partition("?")[0]
        status = HTTPStatus.OK
        try:
            self._check_sender(path)
            reply = route(path)
        except Exception as error:
            status, message = _failure(error)
            is_page = "text/html" in self.headers.get("Accept", "")
            reply = _as_page(message) if is_page else as_json({"error": message})
        headers = {"Content-Type": reply.kind, "Content-Length": str(len(reply.body))}
        try:
            self.send_response(status)
            for name, value in (_HEADERS | headers | reply.headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.body)
        except ConnectionError:
            pass  # the page has moved on to another sound


def _as_page(message: str) -> Reply:
    """For an address that was opened in a tab."""
    page = (STATIC / "missing.html").read_text(encoding="utf-8").replace("<!-- message -->", escape(message))
    return Reply(page.encode(errors="replace"), "text/html; charset=utf-8")


def _failure(error: Exception) -> tuple[HTTPStatus, str]:
    if isinstance(error, FileNotFoundError | IndexError):
        return HTTPStatus.NOT_FOUND, str(error) if isinstance(
            error, Missing
        ) else "There is no such thing here."
    if isinstance(error, SmfError):
        return HTTPStatus.BAD_REQUEST, str(error)
    status = HTTPStatus.FORBIDDEN if isinstance(error, PermissionError) else HTTPStatus.INTERNAL_SERVER_ERROR
    if isinstance(error, OSError):
        return status, ": ".join(map(str, filter(None, [error.strerror, error.filename]))) or str(error)
    return status, f"The run could not be read: {type(error).__name__}: {error}"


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
    from smf.pipeline.request import name_run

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
