"""What each address gives. None names a file to be read.

What the command was given is at `/`. Whatever else is opened has the same addresses below `/open/KEY/`.
"""

import json
import re
import shutil
import threading
from dataclasses import dataclass, field
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote, unquote

from smf.app import overview
from smf.app.contents import Contents
from smf.app.library import Library, check_room
from smf.app.workshop import Workshop
from smf.engine import native
from smf.errors import SmfError
from smf.hosts.export.exporting import FORMATS, export_model, obstacle
from smf.hosts.export.plugins.bundles import PLUGIN_FORMATS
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
                return as_json(_formats(target or None))
            case ["map"]:
                return as_json(contents.sound_map())
            case ["recordings"]:
                return as_json(overview.recordings(contents.inside(contents.the_run().manifest)))
            case ["model.smf"]:
                return Reply(contents.model_path().read_bytes(), _BYTES)
            case ["models", int(number), "facts"]:
                return as_json(contents.model(number))
            case ["models", int(number), "model.smf"]:
                return Reply(contents.model_path(number).read_bytes(), _BYTES)
            case ["report.html"]:
                policy = {"Content-Security-Policy": _REPORT_POLICY}
                page = contents.read(contents.the_run().report_page)
                return Reply(page, "text/html; charset=utf-8", policy)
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
            case "export":
                name, data = _export(workshop.contents, request.get("format"), request.get("target"))
                saved_as = f"attachment; filename*=UTF-8''{quote(name)}"
                return Reply(data, _BYTES, {"Content-Disposition": saved_as})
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
        if route != "upload":
            raise FileNotFoundError
        workshop.upload(unquote(name), body, length)
        return as_json({})

    def close(self) -> None:
        for workshop in list(self._open.values()):
            workshop.stop()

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
            return Reply(contents.read(contents.the_run().candidate_sound(number)), _WAV)
        case "clip", [row]:
            return Reply(contents.clip(row), _WAV)
        case "before" | "after", node:
            return Reply(contents.cell(node, source == "after"), _WAV)
        case "gan" | "rnn", [step]:
            return Reply(contents.read(contents.the_run().training[Stage(source)].sound(step)), _WAV)
        case "nearest", [*steps, velocity]:
            found = contents.nearest([step / _SHARE_STEPS for step in steps], velocity)
            name, loops = quote(found.name, errors="replace"), "yes" if found.loops else "no"
            return Reply(found.wav, _WAV, {"Smf-Recording": name, "Smf-Loops": loops})
    raise FileNotFoundError


def _formats(target: str | None) -> list[dict[str, Any]]:
    """`target` is the system that plug-ins are for. None is this one."""
    return [
        {"name": name, "summary": text, "plugin": name in PLUGIN_FORMATS, "obstacle": obstacle(name, target)}
        for name, (_, text) in FORMATS.items()
    ]


def _export(contents: Contents, format: object, target: object) -> tuple[str, bytes]:
    """A download's name and bytes. A folder is zipped under its own name, which a bundle must keep."""
    if not isinstance(format, str) or format not in FORMATS:
        raise SmfError(f"The format should be one of {', '.join(FORMATS)}.")
    system = str(target) if target and format in PLUGIN_FORMATS else None
    with TemporaryDirectory(prefix="smf-") as scratch:
        output = Path(scratch, "export", contents.name + (FORMATS[format][0] or f"-{format}"))
        path = export_model(contents.model_path(), output, format=format, target=system)
        if path.is_file():
            return path.name, path.read_bytes()
        archive = shutil.make_archive(str(path.parent), "zip", path.parent)
        return f"{contents.name}-{format}.zip", Path(archive).read_bytes()
