"""The hidden names that files and folders have while they are written, and clearing them after a kill."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from smf.errors import SmfError

_NAME_KEPT = 50  # characters, which is short enough for any file system


def scratch_for(path: Path) -> Path:
    """A name beside `path` that is this process's own."""
    if blocker := next((each for each in path.parents if each.is_file()), None):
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
