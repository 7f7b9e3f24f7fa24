"""Where a run's recordings are, and the copies that it holds itself, which the page can add to and correct.

None is ever deleted here. One that is removed or replaced is moved to a folder beside them.
"""

import filecmp
import json
import os
import shutil
from contextlib import suppress
from io import BufferedIOBase
from itertools import count
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.run.folder import Run
from smf.support.files import atomic, read_json, write_json
from smf.support.folders import delete, move, scratch_for

LIMITS = {"files": 20_000, "bytes": 4_000_000_000}  # for a run
_DEEPEST = 32
_LONGEST_NAME_BYTES = 255
_BLOCK_BYTES = 1 << 20
_LARGEST_LIST_BYTES = 16 << 20


def sources_of(run: Run, given: Path | None) -> list[str]:
    """`given` is a folder of recordings that the command line named. The page never names one."""
    if given:
        return [str(given.resolve())]
    known = [Path(source) for source in run.settings().dataset.sources] if run.config.exists() else []
    is_lost = not known or not all(source.exists() for source in known)
    was_dropped = run.arrivals.exists() and all(map(_is_in_a_run, known))
    if run.uploads.is_dir() and (is_lost or was_dropped):  # they move with their run
        return [str(_uploaded_source(run.uploads).resolve())]
    return [str(source.resolve()) for source in known]


def are_its_own(run: Run, sources: list[str]) -> bool:
    return len(sources) == 1 and Path(sources[0]).is_relative_to(run.root.resolve() / run.uploads.name)


def dropped_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("[!.]*") if path.is_file())


def last_drop(run: Run) -> dict[str, list[str]]:
    """The `files` that were to come, from it and from any that was cut short before, and the `hidden`."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        listed = read_json(run.arrivals)
        return {key: [str(name) for name in listed[key]] for key in ("files", "hidden")}
    return {"files": [], "hidden": []}


def missing_files(run: Run) -> list[str]:
    folders = run.uploads, run.removed
    return [
        name for name in last_drop(run)["files"] if not any(os.path.lexists(top / name) for top in folders)
    ]


def check_room(folder: Path, files: object, size: object) -> None:
    if not isinstance(files, int) or not isinstance(size, int):
        raise SmfError("Say how many files and bytes are to come.")
    _check_limits(files, size)
    if size > (free := shutil.disk_usage(folder).free):
        raise SmfError(f"The files take {size / 1e9:.1f} GB, and {folder} has {free / 1e9:.1f} GB free.")


def adopt(run: Run, sources: list[str]) -> None:
    """Copies the user's recordings into the run, which reads those from then on. They keep their names, so
    no training is outdated."""
    from smf.run import config  # pydantic and SciPy are slow to import
    from smf.stages.prepare.discovery import files_in

    if os.path.lexists(run.uploads):
        raise SmfError(f"{run.uploads} is in the way of the copies. Move it out of the run.")
    if lost := [source for source in sources if not os.path.lexists(source)]:
        raise SmfError(f"{lost[0]} is no longer there. Put it back, or reconnect its drive.")
    seen, copies = set[Path](), dict[Path, Path]()
    for source in map(Path, sources):
        base = source.parents[source.is_file() and len(sources) == 1 and len(source.parents) > 1]
        copies |= {path.relative_to(base): path for path in files_in(source, seen) if path.is_file()}
    check_room(run.root, len(copies), sum(path.stat().st_size for path in copies.values()))
    with run.locked():
        scratch = scratch_for(run.uploads)
        try:
            scratch.mkdir()
            for name, path in copies.items():
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, scratch / name)
            move(scratch, run.uploads)
        finally:
            delete(scratch)
        write_json(run.arrivals, {"files": [], "hidden": []})
        if run.config.exists():
            own = {"dataset.sources": [str(_uploaded_source(run.uploads).resolve())]}
            config.update(run.config, config.resolve(run.settings(), overrides=own))


class Uploads:
    """Takes dropped files into their run, in the folders that they came in. For one thread at a time."""

    def __init__(self, run: Run, given: Path | None) -> None:
        if not are_its_own(run, sources_of(run, given)):
            raise SmfError(
                "This run reads its recordings from a folder of yours, which the app never changes."
            )
        self._run = run
        self._sizes = {path: path.stat().st_size for path in dropped_files(run.uploads)}
        self._total = sum(self._sizes.values())

    @property
    def source(self) -> Path:
        """The folder from which the recordings' names start."""
        return Path(sources_of(self._run, None)[0])

    def expect(self, body: BufferedIOBase, size: int) -> None:
        """Takes down the files of a drop before they are sent, so that it can be told if any never came."""
        try:
            drop: Any = json.loads(body.read(min(size, _LARGEST_LIST_BYTES)))
            files, hidden = ([str(name) for name in drop[key]] for key in ("files", "hidden"))
        except (ValueError, KeyError, TypeError, RecursionError):
            raise SmfError("List the files that are to come, and the hidden ones.") from None
        new = [name for name in files if self._path(name) not in self._sizes]
        _check_limits(len(self._sizes) + len(new), 0)
        write_json(self._run.arrivals, {"files": sorted({*missing_files(self._run), *new}), "hidden": hidden})

    def forgo(self) -> None:
        """Stops waiting for the files that never came."""
        write_json(self._run.arrivals, last_drop(self._run) | {"files": []})

    def save(self, name: str, body: BufferedIOBase, size: int) -> None:
        """`name` is a relative path with slashes. A file that is cut short leaves nothing."""
        path = self._path(name)
        total = self._total + size - self._sizes.get(path, 0)
        _check_limits(len(self._sizes) + (path not in self._sizes), total)
        with atomic(path) as scratch:
            with scratch.open("wb") as file:
                while left := size - file.tell():
                    if not file.write(body.read(min(left, _BLOCK_BYTES))):
                        raise SmfError(f"Only part of {name} arrived. Drop it again.")
            if path.exists() and not filecmp.cmp(path, scratch, shallow=False):
                _move_beside(path, self._path(name, self._run.removed))
        self._sizes[path], self._total = size, total

    def remove(self, name: str) -> None:
        """By its name among the recordings."""
        inner = (self.source.relative_to(self._run.uploads.resolve()) / name).as_posix()
        path = self._path(inner)
        _move_beside(path, self._path(inner, self._run.removed))
        self._total -= self._sizes.pop(path, 0)

    def put_back(self, name: str) -> None:
        """By its path among those that were removed."""
        _move_beside(self._path(name, self._run.removed), self._path(name))

    def _path(self, name: str, folder: Path | None = None) -> Path:
        parts, folder = name.split("/"), folder or self._run.uploads
        if len(parts) > _DEEPEST or not all(map(_is_plain, parts)):
            raise SmfError(f"'{name:.200}' cannot be the name of a file in a run. Rename it.")
        path = folder.joinpath(*parts)
        if not path.resolve().is_relative_to(self._run.root.resolve() / folder.name):
            raise PermissionError(f"{name} is behind a link that leads out of the run's recordings.")
        if path.is_dir():
            raise SmfError(f"{name} is both a file and a folder. Rename one.")
        return path


def _uploaded_source(uploads: Path) -> Path:
    """One dropped folder is itself the source, as it would be in a command."""
    entries = list(uploads.glob("[!.]*"))
    return entries[0] if len(entries) == 1 and entries[0].is_dir() else uploads


def _is_in_a_run(source: Path) -> bool:
    """Among the dropped files of this run, or of the one that it was copied from."""
    return any(
        (run := Run(folder.parent)).uploads == folder and run.exists() for folder in (source, source.parent)
    )


def _move_beside(file: Path, target: Path) -> None:
    """To `target`, or with a number if another file is there."""
    if not file.is_file():
        raise SmfError(f"{file.name} is no longer there.")
    names = (target.with_stem(f"{target.stem} ({number})") if number > 1 else target for number in count(1))
    target.parent.mkdir(parents=True, exist_ok=True)
    move(file, next(path for path in names if not os.path.lexists(path)))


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
