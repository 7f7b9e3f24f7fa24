"""An export as one file for the browser to save."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from smf.app.contents import Contents
from smf.errors import SmfError
from smf.hosts.export.exporting import FORMATS, export_model, obstacle
from smf.hosts.export.plugins.bundles import PLUGIN_FORMATS


def formats(target: str | None) -> list[dict[str, Any]]:
    """`target` is the system that plug-ins are for. None is this one."""
    return [
        {
            "name": each.name,
            "summary": each.summary,
            "plugin": each.name in PLUGIN_FORMATS,
            "obstacle": obstacle(each.name, target),
        }
        for each in FORMATS
    ]


def export(contents: Contents, name: object, target: object) -> tuple[str, bytes]:
    """The download's name and bytes. A folder is zipped under its own name, which a bundle must keep."""
    if not (kind := next((each for each in FORMATS if each.name == name), None)):
        raise SmfError(f"The format should be one of {', '.join(each.name for each in FORMATS)}.")
    model, system = contents.model_path(), str(target) if target and name in PLUGIN_FORMATS else None
    with TemporaryDirectory(prefix="smf-") as scratch:
        output = Path(scratch, "export", contents.name + (kind.suffix or f"-{kind.name}"))
        path = export_model(model, output, format=kind.name, target=system)
        if path.is_file():
            return path.name, path.read_bytes()
        archive = shutil.make_archive(str(path.parent), "zip", path.parent)
        return f"{contents.name}-{kind.name}.zip", Path(archive).read_bytes()
