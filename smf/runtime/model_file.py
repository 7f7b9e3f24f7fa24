"""Writes the `.smf` format that docs/formats.md defines. The C engine is its only reader."""

import json
import struct
import zlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from smf.audio import SAMPLE_RATE
from smf.runtime.controls import Control

MAGIC = b"\x89SMF"
FORMAT_VERSION = 1
LARGEST_BYTES = 256 << 20  # the largest network that the format allows is 203 MB
OUTPUT_TAP_GAIN = 4.0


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


@dataclass(frozen=True)
class Coding:
    """How levels become sound: sample = scale × expanded level + emphasis × previous sample."""

    emphasis: float
    scale: float
    tail: float  # taken off every level's odds, as a share of the best, so that no stray level clicks
    scatter: float = 1.0  # how much of each draw's distance from the mean is heard


def encode(
    architecture: Architecture,
    coding: Coding,
    controls: Sequence[Control],
    weights: Sequence[np.ndarray],
    notes: dict[str, Any],
) -> bytes:
    text = json.dumps(notes).encode()
    parts = [struct.pack("<7I4fI", SAMPLE_RATE, *astuple(architecture), *astuple(coding), len(text))]
    parts += [
        struct.pack("<32s3f", each.name.encode(), each.min, each.max, each.default) for each in controls
    ]
    body = b"".join([*parts, text, *(array.astype("<f4").tobytes() for array in weights)])
    return struct.pack("<4s3I", MAGIC, FORMAT_VERSION, 16 + len(body), zlib.crc32(body)) + body


def describe(data: bytes) -> tuple[int, Architecture]:
    """The format version and architecture of bytes that the engine has accepted."""
    return struct.unpack_from("<I", data, 4)[0], Architecture(*struct.unpack_from("<6I", data, 20))
