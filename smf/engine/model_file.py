"""The `.smf` format that docs/formats.md defines. The C engine checks every file before it is read here."""

import json
import struct
import zlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from smf.audio.mulaw import LEVELS
from smf.engine.controls import Control

MAGIC = b"\x89SMF"
FORMAT_VERSION = 2
LARGEST_MB = 256  # the largest network that the format allows is 203 MB
OUTPUT_FEEDBACK_GAIN = 4.0


@dataclass(frozen=True)
class Architecture:
    """In the order of the file's header."""

    hidden: int
    layers: int
    controls: int
    taps: int  # forms of the previous sample: companded, expanded, as output
    control_harmonics: int
    phase_harmonics: int

    @property
    def features(self) -> int:
        return self.taps + self.controls * (1 + self.control_harmonics) + 2 * self.phase_harmonics

    @property
    def matrices(self) -> list[tuple[int, int]]:
        """The inputs and outputs of each part of the weights."""
        gru = [(self.hidden, 3 * self.hidden)] * 2 * self.layers
        return [(self.features, self.hidden), *gru, (self.hidden, LEVELS)]


@dataclass(frozen=True)
class Coding:
    """How levels become sound: sample = scale × expanded level + emphasis × previous sample."""

    emphasis: float
    scale: float
    tail: float  # taken off every level's probability, as a share of the best, so that no stray level clicks
    scatter: float = 1.0  # how much of each draw's distance from the mean is heard


@dataclass(frozen=True)
class Contents:
    version: int
    architecture: Architecture
    coding: Coding
    layers: list[tuple[np.ndarray, np.ndarray]]  # each (inputs, outputs) matrix with its bias
    scatter_map: np.ndarray  # shares of the coding's scatter, on a grid over the first two controls; or empty


def encode(
    rate: int,
    architecture: Architecture,
    coding: Coding,
    controls: Sequence[Control],
    weights: Sequence[np.ndarray],
    notes: dict[str, Any],
    scatter_map: np.ndarray | None = None,
) -> bytes:
    text, grid = json.dumps(notes).encode(), np.zeros(0) if scatter_map is None else scatter_map
    parts = [struct.pack("<7I4f2I", rate, *astuple(architecture), *astuple(coding), len(text), len(grid))]
    parts += [
        struct.pack("<32s3f", each.name.encode(), each.min, each.max, each.default) for each in controls
    ]
    body = b"".join([*parts, text, *(array.astype("<f4").tobytes() for array in (*weights, grid))])
    return struct.pack("<4s3I", MAGIC, FORMAT_VERSION, 16 + len(body), zlib.crc32(body)) + body


def decode(data: bytes) -> Contents:
    """Of bytes that the engine has accepted. The arrays are views of them."""
    (version,) = struct.unpack_from("<I", data, 4)
    architecture = Architecture(*struct.unpack_from("<6I", data, 20))
    (side,) = struct.unpack_from("<I", data, 64) if version > 1 else (0,)
    sizes = [(inputs + 1) * outputs for inputs, outputs in architecture.matrices]
    floats = np.frombuffer(data, "<f4", offset=len(data) - 4 * (sum(sizes) + side * side))
    *parts, grid = np.split(floats, np.cumsum(sizes))
    tables = [
        part.reshape(-1, outputs) for part, (_, outputs) in zip(parts, architecture.matrices, strict=True)
    ]
    layers = [(table[:-1], table[-1]) for table in tables]
    return Contents(
        version, architecture, Coding(*struct.unpack_from("<4f", data, 44)), layers, grid.reshape(side, side)
    )
