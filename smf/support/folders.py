"""The hidden names that files and folders have while they are written, and how folders are moved, copied
and deleted, so that a kill never leaves half of one under its own name."""

import os
import re
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from smf.errors import SmfError

_MAY_BE_HELD = os.name == "nt"
_WAITS_SECONDS = 0.01, 0.03, 0.1, 0.3, 1, 3
_NAME_KEPT = 50  # characters, which is short enough for any file system


def move(source: Path, target: Path) -> None:
    """Over any file that is there. Windows refuses while a reader or a virus scanner has either open."""
    for wait in _WAITS_SECONDS * _MAY_BE_HELD:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)


def scratch_for(path: Path) -> Path:
    """A name beside `path` that is this process's own."""
    if blocker := next((parent for parent in path.parents if parent.is_file()), None):
        raise SmfError(f"Cannot write {path}: {blocker} is a file, not a folder.")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{os.getpid()}.{path.name[-_NAME_KEPT:]}")


def clear_scratch(folder: Path, name: str | None = None) -> None:
    """In a folder that no one else is writing to: all of it, or what was on the way to one name."""
    for path in _find(folder, name):
        delete(path)


def clear_abandoned(output: Path) -> None:
    """What killed commands had written of an output. A process that is still writing keeps its own."""
    for path, process in _find(output.parent, output.name).items():
        with suppress(OSError, OverflowError):
            if _has_ended(process):
                delete(path)


def is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def delete(path: Path) -> None:
    """A file or a folder, if it is there. A link's target stays."""
    if is_folder(path):
        shutil.rmtree(path, ignore_errors=True)  # what Windows holds open is left for the next time
    else:
        path.unlink(missing_ok=True)


def _find(folder: Path, name: str | None) -> dict[Path, int]:
    """Each with the number of its process."""
    pattern = re.compile(r"\.(\d+)\." + (re.escape(name[-_NAME_KEPT:]) if name else ".+"))
    return {path: int(match[1]) for path in folder.glob(".*") if (match := pattern.fullmatch(path.name))}


def _has_ended(process: int) -> bool:
    if os.name != "posix":
        return True  # Windows has no such probe, but refuses to delete a file that is open
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False


def clone(source: Path, target: Path, names: Iterable[str] | None = None) -> None:
    """Copies a file, or a folder, or those of its `names` that it holds.

    Files inside the folders that it copies are hard links where the file system has them. That is safe
    because they are only ever replaced, never written into.
    """
    scratch = scratch_for(target)
    try:
        if names is None:
            _copy(source, scratch)
        else:
            scratch.mkdir()
            for name in names:
                if os.path.lexists(source / name):
                    _copy(source / name, scratch / name)
        move(scratch, target)
    finally:
        delete(scratch)


def is_clone(first: Path, second: Path) -> bool:
    """Whether two folders' files have the same names, sizes and times."""

    def stamps(folder: Path) -> set[tuple[Path, int, int]]:
        files = {path: path.lstat() for path in folder.rglob("*") if not is_folder(path)}
        return {(path.relative_to(folder), stat.st_size, stat.st_mtime_ns) for path, stat in files.items()}

    return second.is_dir() and stamps(first) == stamps(second)


def remove(path: Path) -> None:
    """Like `delete`, but a folder loses its name first."""
    if is_folder(path):
        move(path, path := scratch_for(path))
    delete(path)


def _copy(source: Path, target: Path, link: bool = False) -> None:
    if is_folder(source):
        target.mkdir()
        for path in source.iterdir():
            _copy(path, target / path.name, link=True)
        return
    if link and not source.is_symlink():
        try:
            return target.hardlink_to(source)
        except OSError:
            pass  # exFAT has none, nor have some network drives
    shutil.copy2(source, target, follow_symlinks=False)
