"""What the start view offers: the shipped models, recent runs, and a new run for dropped files."""

import hashlib
import os
import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from smf.app.uploads import LIMITS, dropped_files, missing_files
from smf.errors import SmfError
from smf.hosts.export.web import describe_model
from smf.run.folder import Run
from smf.run.models import load
from smf.run.stages import STAGES
from smf.support.files import read_json, shipped, write_json
from smf.support.folders import remove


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
            "runs": sorted(runs, key=lambda run: -run["changed"]),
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
        self.remember(run := self._run(key))
        return run.root

    def begin(self, name: str) -> str:
        """Makes a run for uploads, and gives its key."""
        stem = _as_name(name) or "sounds"
        paths = (self.folder / f"{stem}-run{f'-{number}' * (number > 1)}" for number in range(1, 10_000))
        run = Run(next(path for path in paths if not os.path.lexists(path)))
        run.create()
        run.uploads.mkdir()
        self.remember(run)
        return key_of(run.root)

    def delete(self, key: object, with_recordings: bool) -> None:
        _delete(self._run(key), with_recordings)

    def count_recordings(self, key: object) -> int:
        """The files that the run holds itself, which may be the only copies."""
        run = self._run(key)
        return len(dropped_files(run.uploads)) + len(dropped_files(run.removed))

    def _run(self, key: object) -> Run:
        for run in self.runs():
            if key_of(run.root) == key:
                return run
        raise FileNotFoundError

    def remember(self, run: Run) -> None:
        self._opened = list(dict.fromkeys([str(run.root.resolve()), *self._remembered()]))
        if self._memory:
            with suppress(OSError, SmfError):  # the app works without it
                write_json(self._memory, [root for root in self._opened if Run(root).exists()])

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
        "missing": len(missing_files(run)),
        "changed": run.root.stat().st_mtime,
    }


def _delete(run: Run, with_recordings: bool) -> None:
    """Only what smf has put there: the folder may hold the user's own files too."""
    with run.locked():
        made = *run.paths(STAGES), run.model, run.cache, run.history, run.aside, run.status, run.config
        given = (
            folder for folder in (run.uploads, run.removed) if with_recordings or not dropped_files(folder)
        )
        for path in *made, *given, run.arrivals, run.state:
            remove(path)
    for clear in run.lock.unlink, run.root.rmdir:
        with suppress(OSError):
            clear()


def _as_name(text: str) -> str:
    """Letters with their marks, and digits. Anything else between them becomes a hyphen."""
    letters = unicodedata.normalize("NFC", text)
    kept = (
        letter if letter == "_" or unicodedata.category(letter)[0] in "LMN" else " " for letter in letters
    )
    return "-".join("".join(kept).split())[:40].strip("-")
