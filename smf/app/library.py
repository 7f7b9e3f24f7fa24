"""What the start view offers: the shipped models, recent runs, and a new run for dropped files."""

import hashlib
import os
import re
import shutil
from contextlib import suppress
from functools import cache
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.hosts.export.web import describe_model
from smf.run.folder import Run
from smf.run.models import load
from smf.support.files import atomic, read_json, shipped, write_json

_MOST_RECENT = 12
LIMITS = {"files": 20_000, "bytes": 4_000_000_000}  # for a run
_DEEPEST = 32
_LONGEST_NAME_BYTES = 255
_BLOCK_BYTES = 1 << 20


def key_of(path: Path) -> str:
    """Stands for a run or a model in addresses, and is the same whenever the app is started."""
    return hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:12]


class Library:
    def __init__(self, folder: Path, memory: Path | None = None) -> None:
        """New runs go in `folder`. `memory` is a file that lists runs which were opened elsewhere."""
        self.folder, self._memory = folder.resolve(), memory
        self._opened: list[str] = []

    def listing(self) -> dict[str, Any]:
        runs = []
        for run in self.runs():
            with suppress(SmfError, OSError):  # one damaged run must not hide the others
                runs.append(_describe_run(run))
        return {
            "models": list(map(_describe_shipped, _shipped())),
            "runs": sorted(runs, key=lambda run: -run["changed"])[:_MOST_RECENT],
            "folder": _short(self.folder),
            "limits": LIMITS,
        }

    def runs(self) -> list[Run]:
        paths = [*map(Path, self._remembered()), self.folder]
        with suppress(OSError):
            paths += sorted(self.folder.iterdir())
        return [run for run in map(Run, dict.fromkeys(map(os.path.realpath, paths))) if run.exists()]

    def open(self, key: str) -> Path:
        for path in _shipped():
            if key_of(path) == key:
                return path
        for run in self.runs():
            if key_of(run.root) == key:
                self.remember(run)
                return run.root
        raise FileNotFoundError

    def begin(self, name: str) -> str:
        """Makes a run for uploads, and gives its key."""
        stem = re.sub(r"\W+", "-", name)[:40].strip("-") or "sounds"
        paths = (self.folder / f"{stem}-run{f'-{number}' * (number > 1)}" for number in range(1, 10_000))
        run = Run(next(path for path in paths if not os.path.lexists(path)))
        run.create()
        run.uploads.mkdir()
        self.remember(run)
        return key_of(run.root)

    def remember(self, run: Run) -> None:
        self._opened = list(dict.fromkeys([str(run.root.resolve()), *self._remembered()]))
        if self._memory:
            with suppress(OSError, SmfError):  # the app works without it
                write_json(self._memory, [root for root in self._opened if Run(root).exists()][:_MOST_RECENT])

    def _remembered(self) -> list[str]:
        with suppress(OSError, ValueError, TypeError):
            if self._memory:
                return [root for root in read_json(self._memory) if isinstance(root, str)] + self._opened
        return self._opened


def _short(folder: Path) -> str:
    with suppress(ValueError, RuntimeError):  # it is outside the home folder, or there is none
        folder = "~" / folder.relative_to(Path.home())
    return str(folder)


def _shipped() -> list[Path]:
    return sorted(shipped("checkpoints").glob("*.smf"))


@cache
def _describe_shipped(path: Path) -> dict[str, Any]:
    return describe_model(load(path)) | {"key": key_of(path), "name": path.stem}


def _describe_run(run: Run) -> dict[str, Any]:
    return {
        "key": key_of(run.root),
        "name": run.root.name,
        "folder": _short(run.root.parent),
        "done": [stage for stage, record in run.records().items() if record.done],
        "changed": run.root.stat().st_mtime,
    }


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
    """Takes dropped files into their run, in the folders that they came in. For one thread at a time."""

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
