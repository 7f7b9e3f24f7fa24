"""Copies and deletes whole folders, so that a kill never leaves half of one under its own name."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from smf.support.files import move
from smf.support.scratch import delete, is_folder, scratch_for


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
        return {(path.relative_to(folder), each.st_size, each.st_mtime_ns) for path, each in files.items()}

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
