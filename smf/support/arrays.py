"""NumPy arrays on disk, written atomically and never pickled."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from tokenize import TokenError
from typing import Self
from zipfile import BadZipFile

import numpy as np

from smf.errors import SmfError
from smf.support.files import atomic, damaged

# NumPy parses headers with `ast`, which fails now and then in Python 3.11 if two threads are in it.
_READING = RLock()


def load_array(path: Path, *, mapped: bool = False) -> np.ndarray:
    with _reading(path):
        return np.load(path, mmap_mode="r" if mapped else None)


def is_whole(path: Path) -> bool:
    """Of a `.npy` or `.npz` file."""
    try:
        _load_bundle(path) if path.suffix == ".npz" else load_array(path, mapped=True)
    except (SmfError, FileNotFoundError):
        return False
    return True


def _load_bundle(path: Path) -> dict[str, np.ndarray]:
    with _reading(path), path.open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with _READING:
            yield
    except (ValueError, EOFError, BadZipFile, TokenError) as error:
        raise damaged(path) from error


class ArrayBundle:
    """A base for a dataclass whose fields are all arrays."""

    def save(self, path: Path) -> None:
        with atomic(path) as scratch:
            np.savez(scratch, **vars(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(**_load_bundle(path))


def write_rows(path: Path, rows: Iterable[np.ndarray], width: int, dtype: str) -> None:
    """Streams a `.npy` table to disk, so that memory does not grow with it."""
    with atomic(path) as scratch, scratch.open("wb") as file:

        def write_header(count: int) -> None:  # NumPy pads it to one length, whatever the count
            np.lib.format.write_array_header_1_0(
                file, {"descr": dtype, "fortran_order": False, "shape": (count, width)}
            )

        write_header(0)
        count = sum(file.write(row.astype(dtype).tobytes()) >= 0 for row in rows)
        file.seek(0)
        write_header(count)
