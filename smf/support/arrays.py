"""NumPy arrays on disk, written atomically and never pickled."""

from collections.abc import Iterable
from pathlib import Path
from typing import Self

import numpy as np

from smf.support.files import atomic


class ArrayBundle:
    """A base for a dataclass whose fields are all arrays."""

    def save(self, path: Path) -> None:
        with atomic(path) as scratch:
            np.savez(scratch, **vars(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            return cls(**arrays)


def write_rows(path: Path, rows: Iterable[np.ndarray], width: int, dtype: str) -> None:
    """Streams a `.npy` table to disk, so that memory does not grow with it."""
    with atomic(path) as scratch, scratch.open("wb") as file:

        def write_header(count: int) -> None:  # NumPy pads it to one length, whatever the count
            np.lib.format.write_array_header_1_0(
                file, {"descr": dtype, "fortran_order": False, "shape": (count, width)}
            )

        write_header(0)
        count = sum(file.write(row.astype(dtype).tobytes()) > 0 for row in rows)
        file.seek(0)
        write_header(count)
