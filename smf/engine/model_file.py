"""The `.smf` format that docs/formats.md defines. The C engine checks every file before it is read here."""

import json
import math
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from smf.audio.mulaw import LEVELS
from smf.engine.controls import Control

MAGIC = b"\x89SMF"
FORMAT_VERSION = 3
LARGEST_MB = 256  # the largest network that the format allows is 203 MB
OUTPUT_FEEDBACK_GAIN = 4.0
BLOCK = 16  # the side of the squares in which weights are pruned
_MOST_TEXT_BYTES = 1 << 20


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
    feedback_map: np.ndarray  # gains on the previous sample, on such a grid; or empty
    density: float = 1.0  # the share of the GRU's weights that are stored


@dataclass(frozen=True)
class Titles:
    title: str = ""
    corners: tuple[str, ...] = ()
    credits: str = ""

    def sections(self) -> dict[bytes, bytes]:
        corners = "\0".join(name.replace("\0", "") for name in self.corners)
        texts = {b"name": self.title, b"corn": corners, b"cred": self.credits}
        return {tag: text.encode(errors="replace")[:_MOST_TEXT_BYTES] for tag, text in texts.items()}


def encode(
    rate: int,
    architecture: Architecture,
    coding: Coding,
    controls: Sequence[Control],
    weights: Sequence[np.ndarray],
    notes: dict[str, Any],
    scatter_map: np.ndarray | None = None,
    sections: Mapping[bytes, bytes] | None = None,
    is_pruned: bool = False,
) -> bytes:
    """Format 3, with `sections` after the network's. With None it is format 2, which older engines play
    too, unless it is pruned: then the GRU's blocks of zeros are left out."""
    text, grid = json.dumps(notes).encode(), np.zeros(0) if scatter_map is None else scatter_map
    head = struct.pack("<7I4f", rate, *astuple(architecture), *astuple(coding))
    ranges = b"".join(
        struct.pack("<32s3f", each.name.encode(), each.min, each.max, each.default) for each in controls
    )
    flat = np.concatenate([array.ravel() for array in weights]).astype("<f4")
    if is_pruned:
        kept = _blocks_in_use(architecture, flat)
        flat, sections = flat[_stored(architecture, kept)], {b"KEPT": kept.tobytes(), **(sections or {})}
    floats, shares = flat.tobytes(), grid.astype("<f4").tobytes()
    if sections is None:
        return _sealed(2, head + struct.pack("<2I", len(text), len(grid)) + ranges + text + floats + shares)
    parts = {b"HEAD": head, b"CTRL": ranges, b"SMAP": shares, b"note": text, **sections, b"WGHT": floats}
    body = b"".join(tag + struct.pack("<I", len(part)) + part for tag, part in parts.items() if part)
    return _sealed(FORMAT_VERSION, body)


def feedback_section(gains: np.ndarray) -> dict[bytes, bytes]:
    return {b"FMAP": gains.astype("<f4").tobytes()}


def without_network(rate: int, controls: Sequence[Control], sections: Mapping[bytes, bytes]) -> bytes:
    """A file that is only an output stage. It has the least network that the format allows, all zeros."""
    shape = Architecture(16, 1, len(controls), 1, 0, 0)
    weights = [np.zeros((inputs + 1, outputs)) for inputs, outputs in shape.matrices]
    return encode(rate, shape, Coding(0, 1, 0), controls, weights, {}, None, sections)


def decode(data: bytes) -> Contents:
    """The network in bytes that the engine has accepted. Pruned weights are zeros."""
    (version,) = struct.unpack_from("<I", data, 4)
    parts = read_sections(data) if version > 2 else {b"HEAD": memoryview(data)[16:60]}
    _, *values = struct.unpack("<7I4f", parts[b"HEAD"])
    architecture, density = Architecture(*values[:6]), 1.0
    sizes = [(inputs + 1) * outputs for inputs, outputs in architecture.matrices]
    if version > 2:
        floats, grid = (np.frombuffer(parts.get(tag, b""), "<f4") for tag in (b"WGHT", b"SMAP"))
        if b"KEPT" in parts:
            kept, whole = np.frombuffer(parts[b"KEPT"], bool), np.zeros(sum(sizes), np.float32)
            whole[_stored(architecture, kept)] = floats
            floats, density = whole, float(kept.mean())
    else:
        cells = struct.unpack_from("<I", data, 64)[0] ** 2 if version > 1 else 0
        ending = np.frombuffer(data, "<f4", offset=len(data) - 4 * (sum(sizes) + cells))
        floats, grid = np.split(ending, [sum(sizes)])
    tables = [
        part.reshape(-1, outputs)
        for part, (_, outputs) in zip(
            np.split(floats, np.cumsum(sizes)[:-1]), architecture.matrices, strict=True
        )
    ]
    scatter, feedback = (
        each.reshape(2 * [math.isqrt(len(each))])
        for each in (grid, np.frombuffer(parts.get(b"FMAP", b""), "<f4"))
    )
    return Contents(
        version,
        architecture,
        Coding(*values[6:]),
        [(table[:-1], table[-1]) for table in tables],
        scatter,
        feedback,
        density,
    )


def read_sections(data: bytes) -> dict[bytes, memoryview]:
    """By tag, of a file of format 3."""
    sections, at = {}, 16
    while at < len(data):
        tag, size = struct.unpack_from("<4sI", data, at)
        sections[tag] = memoryview(data)[at + 8 : at + 8 + size]
        at += 8 + size
    return sections


def _gru_blocks(architecture: Architecture, flat: np.ndarray) -> np.ndarray:
    """Of a value for each weight, a view of the GRU's matrices: (matrices, blocks, BLOCK, strips, BLOCK)."""
    hidden, count = architecture.hidden, 2 * architecture.layers
    parts = flat[(architecture.features + 1) * hidden :][: count * (hidden + 1) * 3 * hidden]
    return parts.reshape(count, hidden + 1, -1)[:, :-1].reshape(count, hidden // BLOCK, BLOCK, -1, BLOCK)


def _blocks_in_use(architecture: Architecture, flat: np.ndarray) -> np.ndarray:
    return _gru_blocks(architecture, flat).any(axis=(2, 4)).ravel()


def _stored(architecture: Architecture, kept: np.ndarray) -> np.ndarray:
    """For each weight, whether the file holds it."""
    stored = np.ones(sum((inputs + 1) * outputs for inputs, outputs in architecture.matrices), bool)
    blocks = _gru_blocks(architecture, stored)
    blocks[:] = kept.reshape(*blocks.shape[:2], 1, -1, 1)
    return stored


def _sealed(version: int, body: bytes) -> bytes:
    return struct.pack("<4s3I", MAGIC, version, 16 + len(body), zlib.crc32(body)) + body
