"""Files that are dropped on the page. They go into their run, in the folders that they came in."""

import os
import shutil
from io import BufferedIOBase
from pathlib import Path

from smf.errors import SmfError
from smf.run.folder import Run
from smf.support.files import atomic

LIMITS = {"files": 20_000, "bytes": 4_000_000_000}  # for a run
_DEEPEST = 32
_LONGEST_NAME_BYTES = 255
_BLOCK_BYTES = 1 << 20


def check_room(folder: Path, files: object, size: object) -> None:
    if not isinstance(files, int) or not isinstance(size, int):
        raise SmfError("Say how many files and bytes are to come.")
    _check_limits(files, size)
    if size > (free := shutil.disk_usage(folder).free):
        raise SmfError(f"The files take {size / 1e9:.1f} GB, and {folder} has {free / 1e9:.1f} GB free.")


def uploaded_source(run: Run) -> Path:
    """One dropped folder is itself the source, as it would be in a command."""
    entries = list(run.uploads.iterdir())
    return entries[0] if len(entries) == 1 and entries[0].is_dir() else run.uploads


class Uploads:
    """For one thread at a time."""

    def __init__(self, run: Run) -> None:
        if not run.uploads.is_dir():
            raise SmfError("This run reads its recordings from a folder of yours. Put new ones there.")
        self._run = run
        self._sizes = {path: path.stat().st_size for path in run.uploads.rglob("*") if path.is_file()}
        self._total = sum(self._sizes.values())

    def save(self, name: str, body: BufferedIOBase, size: int) -> None:
        """`name` is a relative path with slashes. A file that is cut short leaves nothing."""
        path = self._path(name)
        total = self._total + size - self._sizes.get(path, 0)
        _check_limits(len(self._sizes) + (path not in self._sizes), total)
        with atomic(path) as scratch, scratch.open("wb") as file:
            while left := size - file.tell():
                if not file.write(body.read(min(left, _BLOCK_BYTES))):
                    raise SmfError(f"Only part of {name} arrived. Drop it again.")
        self._sizes[path], self._total = size, total

    def _path(self, name: str) -> Path:
        parts = name.split("/")
        if len(parts) > _DEEPEST or not all(map(_is_plain, parts)):
            raise SmfError(f"'{name:.200}' cannot be the name of a file in a run. Rename it.")
        path = self._run.uploads.joinpath(*parts)
        if not path.resolve().is_relative_to(self._run.root.resolve() / self._run.uploads.name):
            raise PermissionError(f"{name} is behind a link that leads out of the run's recordings.")
        if path.is_dir():
            raise SmfError(f"{name} is both a file and a folder. Rename one.")
        return path


def _is_plain(part: str) -> bool:
    """One name on this system, and not a hidden one, which `prepare` would pass over."""
    return (
        0 < len(os.fsencode(part)) <= _LONGEST_NAME_BYTES
        and "\0" not in part
        and not part.startswith(".")
        and Path(part).name == part
    )


def _check_limits(files: int, size: int) -> None:
    if files > LIMITS["files"] or size > LIMITS["bytes"]:
        raise SmfError(
            f"A run takes up to {LIMITS['files']:,} dropped files and {LIMITS['bytes'] / 1e9:g} GB. "
            "A folder of any size can be read where it is, with: smf audition FOLDER"
        )
