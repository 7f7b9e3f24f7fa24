"""What the Export dialog saves: the model for a host, or its sound."""

import math
import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from smf.app.contents import Contents
from smf.errors import SmfError
from smf.hosts import rendering
from smf.hosts.export.exporting import FORMATS, export_model, obstacle
from smf.hosts.export.plugins.bundles import PLUGIN_FORMATS
from smf.support.console import noting

_FILES = {"wav": (".wav", 24), "wav16": (".wav", 16), "flac": (".flac", 24), "ogg": (".ogg", None)}
_MOST_SECONDS = 30 * 60  # since a download is held in memory
_HIT_SECONDS = 5  # that one is counted as


class Download(NamedTuple):
    name: str
    data: bytes
    remarks: str  # the warnings that a command would have given


def formats(target: str | None) -> list[dict[str, Any]]:
    """`target` is the system that plug-ins are for. None is this one."""
    return [
        {"name": name, "summary": text, "plugin": name in PLUGIN_FORMATS, "obstacle": obstacle(name, target)}
        for name, (_, text) in FORMATS.items()
    ]


def export(contents: Contents, request: dict[str, Any]) -> Download:
    """A folder is zipped under its own name, which a bundle must keep."""
    format, target = request.get("format"), request.get("target")
    if not isinstance(format, str) or format not in FORMATS:
        raise SmfError(f"The format should be one of {', '.join(FORMATS)}.")
    system = str(target) if target and format in PLUGIN_FORMATS else None
    with TemporaryDirectory(prefix="smf-") as scratch, noting() as said:
        output = Path(scratch, "export", contents.name + (FORMATS[format][0] or f"-{format}"))
        export_model(contents.model_path(), output, format=format, target=system)
        return _gathered(output.parent, f"{contents.name}-{format}", said)


def render(contents: Contents, request: dict[str, Any]) -> Download:
    """Loops of so many `seconds`, or without those single hits. `at`, `count` and `lufs` are `render`'s."""
    at, file = request.get("at", {}), request.get("file")
    if not isinstance(at, dict) or not isinstance(file, str) or file not in _FILES:
        raise SmfError(f"Give the controls by name, and a file that is one of {', '.join(_FILES)}.")
    seconds, count, lufs = (_number(request, key) for key in ("seconds", "count", "lufs"))
    files = (count or 1) * math.prod(len(values) for values in at.values() if isinstance(values, list))
    if files * (seconds or _HIT_SECONDS) > _MOST_SECONDS:
        raise SmfError(
            f"A download holds up to {_MOST_SECONDS // 60} minutes. Ask for fewer or shorter sounds."
        )
    (suffix, bits), name = _FILES[file], f"{contents.name}-{'hit' if seconds is None else 'loop'}"
    with TemporaryDirectory(prefix="smf-") as scratch, noting() as said:
        output = Path(scratch, "render", name + suffix)
        options = {
            "seconds": seconds,
            "loop": seconds is not None,
            "count": count,
            "lufs": lufs,
            "bits": bits,
        }
        try:
            rendering.render(contents.model_path(), output, at=at, **options)
        except SmfError as error:
            raise SmfError(str(error).replace(f"{output.parent}{os.sep}", "")) from error
        return _gathered(output.parent, f"{name}s", said)


def _number(request: dict[str, Any], key: str) -> Any:
    if not isinstance(value := request.get(key), int | float | None):
        raise SmfError(f"The {key} should be a number.")
    return value


def _gathered(folder: Path, name: str, said: list[str]) -> Download:
    """The one file in a folder, or else all that it holds as a zip file."""
    warnings = (line.removeprefix("Warning: ") for line in said if line.startswith("Warning: "))
    remarks = " ".join(warnings).replace(f"{folder}{os.sep}", "")
    first, *others = folder.iterdir()
    if first.is_file() and not others:
        return Download(first.name, first.read_bytes(), remarks)
    return Download(
        f"{name}.zip", Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes(), remarks
    )
