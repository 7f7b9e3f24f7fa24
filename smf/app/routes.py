"""What each address gives. None names a file to be read.

What the command was given is at `/`. Whatever else is opened has the same addresses below `/open/KEY/`.
"""

import json
import re
import threading
from dataclasses import dataclass, field
from io import BufferedIOBase
from typing import Any
from urllib.parse import quote, unquote

from smf.app import downloads, intake
from smf.app.contents import Contents
from smf.app.library import Library
from smf.app.uploads import check_room
from smf.app.workshop import Workshop
from smf.engine import native
from smf.hosts.export.web import STATIC
from smf.run.stages import Stage

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_SHARE_STEPS = 100_000  # from one end of a control to the other
_BYTES, _WAV = "application/octet-stream", "audio/wav"
# The report may be a stranger's, so it gets no script and no origin.
_REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data:"


@dataclass(frozen=True)
class Reply:
    body: bytes
    kind: str
    headers: dict[str, str] = field(default_factory=dict)


class Missing(FileNotFoundError):
    """With a reason that is worth showing."""


def as_json(value: object) -> Reply:
    return Reply(json.dumps(value).encode(), "application/json")


class Routes:
    def __init__(self, contents: Contents, library: Library) -> None:
        self.first, self._library, self._lock = Workshop(contents), library, threading.Lock()
        self._open = {contents.key: self.first}
        if contents.run:
            library.remember(contents.run)

    def get(self, path: str) -> Reply:
        workshop, path = self._find(path)
        contents = workshop.contents
        static = {f"static/{file.name}": file for file in STATIC.iterdir()} | {"": STATIC / "index.html"}
        if path in static:
            return Reply(static[path].read_bytes(), f"{_TYPES[static[path].suffix]}; charset=utf-8")
        if path in native.WASM_BUILDS:
            return Reply(native.webassembly(path), "application/wasm")
        match [int(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in path.split("/")]:
            case ["state"]:
                return as_json(workshop.state())
            case ["library"]:
                return as_json(self._library.listing())
            case ["formats", str(target)]:
                return as_json(downloads.formats(target or None))
            case ["map"]:
                return as_json(contents.sound_map())
            case ["recordings"]:
                return as_json(intake.describe(contents, workshop.sources()))
            case ["folders"]:
                return as_json(contents.folders())
            case ["model.smf"]:
                return Reply(contents.model_path().read_bytes(), _BYTES)
            case ["models", int(number), "facts"]:
                return as_json(contents.model(number))
            case ["models", int(number), "model.smf"]:
                return Reply(contents.model_path(number).read_bytes(), _BYTES)
            case ["report.html"]:
                return _report(contents)
            case ["recording", str() | int() as name]:
                return Reply(intake.hear(contents, workshop.sources(), unquote(str(name))), _WAV)
            case ["sound", str(source), *numbers] if all(isinstance(number, int) for number in numbers):
                return _sound(contents, source, list(map(int, numbers)))
        raise FileNotFoundError

    def post(self, path: str, request: dict[str, Any]) -> Reply:
        workshop, path = self._find(path)
        match path:
            case "new":
                check_room(self._library.folder, request.get("files"), request.get("bytes"))
                with self._lock:
                    return as_json({"key": self._library.begin(str(request.get("name", "")))})
            case "delete":
                return as_json(self._delete(request))
            case "export":
                return _download(downloads.export(workshop.contents, request))
            case "render":
                return _download(downloads.render(workshop.contents, request))
            case "adopt" | "remove" | "put-back" | "label" | "forgo":
                workshop.correct(path, request)
            case "prepare" | "build" | "start":
                if question := workshop.start(path, request):
                    return as_json({"question": question})
            case "restore":
                workshop.restore(request.get("number"))
            case "stop":
                workshop.stop()
            case _:
                raise FileNotFoundError
        return as_json(workshop.state())

    def put(self, path: str, body: BufferedIOBase, length: int) -> Reply:
        workshop, path = self._find(path)
        route, _, name = path.partition("/")
        if route == "upload":
            workshop.upload(unquote(name), body, length)
        elif path == "expect":
            workshop.expect(body, length)
        else:
            raise FileNotFoundError
        return as_json({})

    def close(self) -> None:
        for workshop in list(self._open.values()):
            workshop.stop()

    def _delete(self, request: dict[str, Any]) -> dict[str, Any]:
        """Until it is told what becomes of the run's recordings, it only says how many there are."""
        key, with_recordings = request.get("key"), request.get("recordings")
        if not isinstance(with_recordings, bool):
            return {"recordings": self._library.count_recordings(key)}
        with self._lock:
            if workshop := self._open.get(str(key)):
                workshop.check_idle()
            self._library.delete(key, with_recordings)
            if self._open.pop(str(key), None) is self.first:
                self.first = Workshop(Contents())
        return {}

    def _find(self, path: str) -> tuple[Workshop, str]:
        """Whose address it is, and the rest of it."""
        if not (match := re.fullmatch(r"/open/(\w+)/(.*)", path)):
            return self.first, path[1:]
        with self._lock:
            if match[1] not in self._open:
                self._open[match[1]] = Workshop(Contents(self._library.open(match[1])))
            return self._open[match[1]], match[2]


def _sound(contents: Contents, source: str, numbers: list[int]) -> Reply:
    match source, numbers:
        case "candidate", [number]:
            return Reply(contents.candidate(number), _WAV)
        case "clip", [row]:
            return Reply(contents.clip(row), _WAV)
        case "before" | "after", node:
            return Reply(contents.cell(node, source == "after"), _WAV)
        case "note", node:
            return Reply(contents.note(node), _WAV)
        case "gan" | "rnn", [step]:
            return Reply(contents.read(contents.the_run().training[Stage(source)].sound(step)), _WAV)
        case "nearest", [*steps, velocity]:
            found = contents.nearest([step / _SHARE_STEPS for step in steps], velocity)
            name, loops = quote(found.name, errors="replace"), "yes" if found.loops else "no"
            return Reply(found.wav, _WAV, {"Smf-Recording": name, "Smf-Loops": loops})
    raise FileNotFoundError


def _report(contents: Contents) -> Reply:
    run = contents.the_run()
    if not run.report_page.exists():
        cause = "The mesh or the recordings have changed since the last one" if run.model.exists() else None
        raise Missing(
            f"This run has no report now. {cause or 'It has no model yet'}. "
            "There will be one when the model has been trained and compared."
        )
    policy = {"Content-Security-Policy": _REPORT_POLICY}
    return Reply(contents.read(run.report_page), "text/html; charset=utf-8", policy)


def _download(saved: downloads.Download) -> Reply:
    saved_as = f"attachment; filename*=UTF-8''{quote(saved.name)}"
    return Reply(saved.data, _BYTES, {"Content-Disposition": saved_as, "Smf-Remarks": quote(saved.remarks)})
