"""The app's HTTP server. It answers only this machine's own page, and no URL ever names a file of the run."""

import json
import re
import sys
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from smf.app.contents import Contents
from smf.app.job import Job
from smf.engine import native
from smf.errors import SmfError
from smf.hosts.export.web import STATIC

_LARGEST_REQUEST_BYTES = 16_384
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; "
    "img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Reply = tuple[bytes, str]  # the body and its type


class Server(ThreadingHTTPServer):
    request_queue_size = 64  # the page asks for all its modules at once
    allow_reuse_address = sys.platform != "win32"  # where it would let two servers share a port

    def __init__(self, contents: Contents, port: int) -> None:
        self.contents, self._lock = contents, threading.Lock()
        self._job: Job | None = None
        super().__init__(("127.0.0.1", port), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        ports = [f":{self.server_port}", *[""] * (self.server_port == 80)]
        self.hosts = {name + port for name in ("127.0.0.1", "localhost") for port in ports}

    def get(self, path: str) -> Reply:
        static = {f"/static/{each.name}": each for each in STATIC.iterdir()} | {"/": STATIC / "index.html"}
        if path in static:
            return static[path].read_bytes(), f"{_TYPES[static[path].suffix]}; charset=utf-8"
        if path[1:] in native.WASM_BUILDS:
            return native.webassembly(path[1:]), "application/wasm"
        if path == "/model.smf":
            return self.contents.model_bytes(), "application/octet-stream"
        if path == "/state":
            job = (
                self._job and self._job.state
            )  # first: once it says that it is over, the run must show its work
            return _json(self.contents.state() | {"job": job})
        if path == "/map":
            return _json(self.contents.sound_map())
        if match := re.fullmatch(r"/sound/(candidate|clip)/([0-9]{1,9})", path):
            sound = self.contents.candidate if match[1] == "candidate" else self.contents.clip
            return sound(int(match[2])), "audio/wav"
        if match := re.fullmatch(r"/sound/(before|after)/([0-9]{1,2})/([0-9]{1,2})", path):
            return self.contents.cell(int(match[2]), int(match[3]), match[1] == "after"), "audio/wav"
        raise FileNotFoundError

    def post(self, path: str, request: Any) -> Reply:
        if path not in ("/start", "/stop") or not self.contents.run:
            raise FileNotFoundError
        with self._lock:
            if path == "/stop":
                self._stop_job()
            elif self._job and self._job.state["running"]:
                raise SmfError("Another stage is still running. Wait for it or stop it.")
            else:
                stage, corners = self._checked(request)
                self._job = Job(self.contents.run, stage, corners, request.get("force") is True)
        return self.get("/state")

    def server_close(self) -> None:
        super().server_close()
        self._stop_job()

    def _stop_job(self) -> None:
        if self._job:
            self._job.stop()

    def _checked(self, request: Any) -> tuple[str, list[str]]:
        """A corner is on the map or is one already, so that the page cannot make smf read other files."""
        if not isinstance(request, dict):
            raise SmfError("The request should be a JSON object.")
        stage, corners = str(request.get("stage")), request.get("corners")
        if stage != "mesh" or corners is None:
            return stage, []
        known = [sound["id"] for sound in self.contents.sound_map()] + self.contents.state()["run"]["corners"]
        if not isinstance(corners, list) or len(corners) != 4 or any(each not in known for each in corners):
            raise SmfError("Give four corners, each a sound on the map.")
        return stage, corners


def _json(value: object) -> Reply:
    return json.dumps(value).encode(), "application/json"


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def do_GET(self) -> None:
        self._answer(self.server.get)

    def do_POST(self) -> None:
        self._answer(lambda path: self.server.post(path, self._read_json()))

    def log_message(self, *_: Any) -> None:
        pass

    def _read_json(self) -> Any:
        """Another site's form cannot send this type, and its script is never given leave to."""
        length = self.headers.get("Content-Length", "")
        if self.headers.get_content_type() != "application/json" or not re.fullmatch("[0-9]{1,9}", length):
            raise SmfError("The request should be JSON, with its length.")
        if int(length) > _LARGEST_REQUEST_BYTES:
            raise SmfError("The request is too large.")
        try:
            return json.loads(self.rfile.read(int(length)))
        except (ValueError, RecursionError):
            raise SmfError("The request is not valid JSON.") from None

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
        path, status = self.path.partition("?")[0], HTTPStatus.OK
        try:
            self._check_sender(path)
            body, kind = route(path)
        except Exception as error:
            status, message = _failure(error)
            body, kind = _json({"error": message})
        try:
            self.send_response(status)
            for name, value in (_HEADERS | {"Content-Type": kind, "Content-Length": str(len(body))}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:
            pass  # the page has moved on to another sound


def _failure(error: Exception) -> tuple[HTTPStatus, str]:
    if isinstance(error, PermissionError):
        return HTTPStatus.FORBIDDEN, str(error)
    if isinstance(error, FileNotFoundError | IndexError):
        return HTTPStatus.NOT_FOUND, "The run has no such thing."
    if isinstance(error, SmfError):
        return HTTPStatus.BAD_REQUEST, str(error)
    return HTTPStatus.INTERNAL_SERVER_ERROR, f"The run could not be read: {type(error).__name__}: {error}"
