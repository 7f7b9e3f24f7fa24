"""Atomic writes, bounded reads, and the files that ship inside the package."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from smf.errors import SmfError, TooLargeError
from smf.support.console import quoted
from smf.support.folders import clear_abandoned, move, scratch_for


def damaged(path: Path) -> SmfError:
    """For a file in the folder of one of a run's stages."""
    return SmfError(f"{path} is cut short or damaged. To make it again: smf build {quoted(path.parents[1])}")


def check_free(path: Path, force: bool, folder: bool = False) -> None:
    """Refuses an output that would replace something of the user's."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise SmfError(f"{path} is a device or a pipe. Name a file to write.")
    if path.exists() and path.is_dir() != folder:
        found, wanted = ("file", "folder") if folder else ("folder", "file")
        raise SmfError(f"{path} is a {found}, but the output is a {wanted}. Choose another name.")
    if path.exists() and not force and (not folder or any(path.iterdir())):
        raise SmfError(f"{path} already exists. Choose another name, or add --force to replace it.")
    clear_abandoned(path)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yields a scratch path that replaces `path` only if the block ends without an error."""
    scratch = scratch_for(path)
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        move(scratch, path)
    except OSError as error:
        if error.filename in (None, str(scratch)):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_folder(folder: Path, files: Mapping[str, bytes], *, is_bundle: bool = False) -> None:
    """Writes everything before it moves anything into place. Other files in the folder stay.

    Hosts search a bundle and signatures cover it, so its files wait outside, under a name that no host opens.
    """
    inside, beside = folder / "files", folder.parent / f"{folder.name}.part"
    for place in inside, beside:
        clear_abandoned(place)
    scratch = scratch_for(beside if not folder.is_dir() or (is_bundle and _can_move_into(folder)) else inside)
    try:
        for name, data in files.items():
            write_bytes(scratch / "new" / name, data)
        if not folder.is_dir():
            move(scratch / "new", folder)
            return
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            move(scratch / "new" / name, folder / name)
    except OSError as error:
        error.filename = str(folder)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _can_move_into(folder: Path) -> bool:
    """From the folder above it."""
    return os.access(folder.parent, os.W_OK) and folder.stat().st_dev == folder.parent.stat().st_dev


def read_bytes(path: Path, largest_mb: int) -> bytes:
    """A user's file, which is refused at once if it is far larger than its kind ever is."""
    try:
        with path.open("rb") as file:
            fits = os.fstat(file.fileno()).st_size <= largest_mb << 20
            data = b"".join(islice(iter(lambda: file.read(1 << 20), b""), largest_mb + 1)) if fits else b""
    except OSError as error:
        raise SmfError(f"Cannot read {path}: {error.strerror}.") from error
    if not fits or len(data) > largest_mb << 20:  # a pipe has no size until it has been read
        raise TooLargeError(
            f"{path} is over {largest_mb} MB, the limit for its kind of file. Is it the right one?"
        )
    return data


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def shipped(folder: str) -> Path:
    """A folder of the package's files. In a checkout, `checkpoints`, `configs` and `data` lie beside it."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder
