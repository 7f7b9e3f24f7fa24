"""The one description of a sound, whatever its kind.

    partials   sinusoids, each with a level: a note's harmonics, a hit's modes, a machine's tones
    carrier    what is left, flat in colour and level, as clips for the networks
    contour    the carrier's level in each band
    clock      what the partials and the contour move by: random swells, a cycle's phase, or an age

What two sounds can be averaged in is one packed vector, the contour. The rest is a pattern. The clock belongs
to the kind.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Clip:
    """Where a clip came from."""

    file: str
    group: str
    pitch: int | None = None
    transposed: int = 0  # semitones from the note that was played
    part: int = 0  # which of the recording's contours it has
    velocity: int | None = None


@dataclass(frozen=True, eq=False)
class Sound:
    """A texture, a note or a hit, taken apart. With no contour, its carrier is the whole of it."""

    clip: Clip
    carrier: np.ndarray | Callable[[], np.ndarray]  # read on demand: Windows cannot replace a mapped file
    contour: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    excerpt: bytes | Path = b""  # a WAV file of it as it was recorded
    pattern: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))  # of a hit or a machine

    @property
    def clips(self) -> np.ndarray:
        """(count, samples) of its carrier."""
        return self.carrier() if callable(self.carrier) else self.carrier


def packed(*shape: int, unit: float) -> Any:
    """A field of a `Packed`. A change of one `unit` is about as audible in every field."""
    return field(metadata={"shape": shape, "unit": np.float32(unit)})


@dataclass(frozen=True)
class Packed:
    """Arrays that pack into one vector, in which the weighted mean of two sounds is a sound between them.

    Each field may have leading axes, for many sounds at once.
    """

    @classmethod
    def size(cls) -> int:
        return sum(math.prod(part.metadata["shape"]) for part in fields(cls))

    def pack(self) -> np.ndarray:
        rows = []
        for part in fields(self):
            values = getattr(self, part.name) / part.metadata["unit"]
            rows.append(values.reshape(*values.shape[: -len(part.metadata["shape"])], -1))
        return np.concatenate(rows, -1).astype(np.float32)

    @classmethod
    def unpack(cls, vector: np.ndarray) -> Self:
        parts = []
        for part in fields(cls):
            values, vector = np.split(vector, [math.prod(part.metadata["shape"])], axis=-1)
            parts.append(values.reshape(*values.shape[:-1], *part.metadata["shape"]) * part.metadata["unit"])
        return cls(*parts)
