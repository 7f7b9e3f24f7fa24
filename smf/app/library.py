"""What the start view offers: the shipped models, recent runs, and a place for a new run."""

import hashlib
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from smf.app.uploads import LIMITS
from smf.errors import SmfError
from smf.hosts.export.web import describe_model
from smf.run.folder import Run
from smf.run.models import load
from smf.support.files import read_json, shipped, write_json

_MOST_RECENT = 12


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
        names = (f"{stem}-run{f'-{number}' * (number > 1)}" for number in range(1, 10_000))
        run = Run(next(path for each in names if not os.path.lexists(path := self.folder / each)))
        run.create()
        run.uploads.mkdir()
        self.remember(run)
        return key_of(run.root)

    def remember(self, run: Run) -> None:
        self._opened = list(dict.fromkeys([str(run.root.resolve()), *self._remembered()]))
        if self._memory:
            with suppress(OSError, SmfError):  # the app works without it
                write_json(self._memory, [each for each in self._opened if Run(each).exists()][:_MOST_RECENT])

    def _remembered(self) -> list[str]:
        with suppress(OSError, ValueError, TypeError):
            if self._memory:
                return [each for each in read_json(self._memory) if isinstance(each, str)] + self._opened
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
