"""The `.smf` format that docs/formats.md defines. The C engine checks every file before it is read here."""

import json
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smf.audio.mulaw import LEVELS
from smf.engine.controls import Control
from smf.errors import SmfError

MAGIC = b"\x89SMF"
FORMAT_VERSION = 4
LARGEST_MB = 256  # the largest network that the format allows is 203 MB
OUTPUT_FEEDBACK_GAIN = 4.0
CUES, CUE_DECAY, CUE_RUN = 5, 0.98, 2048  # as docs/formats.md describes them
PARTIALS, ORDERS, ROWS, LOUDNESSES = 128, 64, 128, 16  # of a pattern, likewise
NOTE_AGES, RELEASE_AGES, SWAYS, TAKE_FRAMES, TAKE_CHANNELS = 48, 8, 8, 512, 32  # of a note
QUICK_HZ = 4  # from which a cycle's orders are far enough apart to be tones
SILENT_KEY, MIXED_KEY = 254, 255
BLOCK = 16  # the side of the squares in which weights are pruned
MOST_UNIT_BYTES = 27
_MOST_TEXT_BYTES = 1 << 20
_PREFIX_BYTES = 16
_CONTOUR_UNIT = 256  # of its 16-bit numbers
_IN_FORMAT_3 = set(b"HEAD CTRL KEPT WGHT SMAP FMAP note name corn cred".split())  # and as they are today


@dataclass(frozen=True)
class Architecture:
    """In the order of the file's header."""

    hidden: int
    layers: int
    controls: int
    taps: int  # forms of the previous sample: companded, expanded, as output
    control_harmonics: int
    phase_harmonics: int
    cues: int = 0  # not in the header: CUES if the file has events

    @property
    def features(self) -> int:
        return self.taps + self.cues + self.controls * (1 + self.control_harmonics) + 2 * self.phase_harmonics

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
    scatter_map: np.ndarray  # shares of the coding's scatter, with an axis for each control; or empty
    feedback_map: np.ndarray  # gains on the previous sample, likewise
    density: float = 1.0  # the share of the GRU's weights that are stored
    events: np.ndarray | None = None  # as `event_section` takes them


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
    earliest: bool = True,
) -> bytes:
    """A model file, with `sections` beside the network's. `scatter_map` has an axis for each control.

    With `earliest`, it is in the earliest format that holds it, unless it has an output stage. If it is
    pruned, the GRU's blocks of zeros are left out.
    """
    parts = {
        b"HEAD": struct.pack("<7I4f", rate, *astuple(architecture)[:6], *astuple(coding)),
        **_control_sections(controls),
        b"SMAP": b""
        if scatter_map is None or not scatter_map.size
        else _table(scatter_map[..., None], "<f4"),
        b"note": json.dumps(notes).encode(),
    }
    flat = np.concatenate([array.ravel() for array in weights]).astype("<f4")
    if is_pruned:
        kept = _gru_blocks(architecture, flat).any(axis=(2, 4)).ravel()
        flat = flat[_stored(architecture, kept)]
        parts[b"KEPT"] = kept.tobytes()
    parts |= {**(sections or {}), b"WGHT": flat.tobytes()}
    parts = {tag: body for tag, body in parts.items() if body}
    maps = [_read_map(parts[tag], len(controls)) for tag in (b"SMAP", b"FMAP") if tag in parts]
    if not earliest or parts.keys() - _IN_FORMAT_3 or not all(map(_is_square, maps)):
        return _sealed(FORMAT_VERSION, _tagged(parts))

    from smf.engine import earlier_formats

    parts = earlier_formats.without_sides(parts, len(controls))
    if sections is None and not is_pruned:
        return _sealed(2, earlier_formats.fixed_body(parts))
    return _sealed(3, _tagged(parts))


def feedback_section(gains: np.ndarray) -> dict[bytes, bytes]:
    """Gains on the previous sample, [*sides]. Here and below, `sides` is an axis for each control, which
    has one node where the table does not vary."""
    return {b"FMAP": _table(gains[..., None], "<f4")}


def event_section(nodes: np.ndarray) -> dict[bytes, bytes]:
    """[*sides, values]: the latest time to start from, and then each event's time, cue and size."""
    return {b"EVNT": _table(nodes, "<f4")}


def knee_section(knees: np.ndarray) -> dict[bytes, bytes]:
    """The levels above which a texture's peaks are rounded off, [*sides]."""
    return {b"knee": _table(knees[..., None], "<f4")}


def texture_sections(nodes: np.ndarray, rates_hz: np.ndarray) -> dict[bytes, bytes]:
    """A contour, [*sides, values] in the units of docs/formats.md, and its swells' rates, [swells, 2]."""
    whole = np.clip(np.round(nodes * _CONTOUR_UNIT), -32767, 32767)
    return {b"RATE": _floats(rates_hz), b"BAND": _table(whole, "<i2")}


def pattern_sections(
    mixes: np.ndarray, sounds: np.ndarray, takes: np.ndarray, levels: np.ndarray
) -> dict[bytes, bytes]:
    """Of hits or machines: [*sides, values] mixes, a row for each sound and each take, and the takes' dB."""
    return {
        b"MIXS": _table(mixes, "<f4"),
        b"SNDS": _floats(sounds),
        b"TAKE": _floats(takes),
        b"LVLS": np.clip(np.round(2 * (levels + 100)), 0, 255).astype("u1").tobytes(),
    }


def key_sections(played: Sequence[int], names: Mapping[int, str]) -> dict[bytes, bytes]:
    """What makes a model one of hits: the sound that each of 128 keys plays, and the names of their own
    keys."""
    pads = "\0".join(names.get(key, "").replace("\0", "") for key in range(128))
    return {b"KEYS": bytes(played), b"pads": pads.encode(errors="replace")}


def age_sections(
    velocities: ArrayLike, ages: ArrayLike, places: np.ndarray, **tables: np.ndarray
) -> dict[bytes, bytes]:
    """Whole notes, with [*sides, values] tables of bytes or floats by their tags. Those are read at the
    smoothed mesh's [*sides, controls] `places`, for every control but pitch."""
    warp = _table(np.clip(places[..., 1:], 0, 1), "<f4") if places.shape[-1] > 1 else b""
    return {b"VELO": _floats(velocities), b"TIME": _floats(ages), b"WARP": warp} | {
        tag.encode(): _table(nodes, "u1" if nodes.dtype == np.uint8 else "<f4")
        for tag, nodes in tables.items()
    }


def without_network(
    rate: int,
    controls: Sequence[Control],
    sections: Mapping[bytes, bytes],
    notes: dict[str, Any] | None = None,
) -> bytes:
    """A file that is only an output stage. It has the least network that the format allows, all zeros."""
    shape = Architecture(16, 1, len(controls), 1, 0, 0, CUES * (b"EVNT" in sections))
    weights = [np.zeros((inputs + 1, outputs)) for inputs, outputs in shape.matrices]
    return encode(rate, shape, Coding(0, 1, 0), controls, weights, notes or {}, None, sections)


def decode(data: bytes) -> Contents:
    """The network in bytes that the engine has accepted. Pruned weights are zeros."""
    (version,) = struct.unpack_from("<I", data, 4)
    parts = read_sections(data) if version > 2 else {}
    if version < FORMAT_VERSION:
        from smf.engine import earlier_formats

        parts = parts or earlier_formats.fixed_sections(data[_PREFIX_BYTES:], version)
        parts = earlier_formats.with_sides(parts, *struct.unpack_from("<12xI", parts[b"HEAD"]))
    _, *values = struct.unpack("<7I4f", parts[b"HEAD"])
    architecture = replace(Architecture(*values[:6]), cues=CUES * (b"EVNT" in parts))
    weights = np.frombuffer(parts[b"WGHT"], "<f4")
    density = 1.0
    if b"KEPT" in parts:
        kept = np.frombuffer(parts[b"KEPT"], bool)
        stored = _stored(architecture, kept)
        whole = np.zeros(len(stored), np.float32)
        whole[stored] = weights
        weights = whole
        density = float(kept.mean())
    layers = []
    for inputs, outputs in architecture.matrices:
        matrix, bias, weights = np.split(weights, [inputs * outputs, (inputs + 1) * outputs])
        layers.append((matrix.reshape(inputs, outputs), bias))
    scatter, feedback = (_read_map(parts.get(tag, b""), architecture.controls) for tag in (b"SMAP", b"FMAP"))
    events = _read_table(parts[b"EVNT"], architecture.controls) if architecture.cues else None
    return Contents(version, architecture, Coding(*values[6:]), layers, scatter, feedback, density, events)


def read_sections(data: bytes) -> dict[bytes, bytes]:
    """By tag, of a file of format 3 or later."""
    sections = {}
    at = _PREFIX_BYTES
    while at < len(data):
        tag, size = struct.unpack_from("<4sI", data, at)
        sections[tag] = data[at + 8 : at + 8 + size]
        at += 8 + size
    return sections


def _control_sections(controls: Sequence[Control]) -> dict[bytes, bytes]:
    ranges = units = b""
    for control in controls:
        if len(control.unit.encode()) > MOST_UNIT_BYTES:
            raise SmfError(f"The unit of {control} is over {MOST_UNIT_BYTES} bytes long, so shorten it.")
        ranges += struct.pack("<32s3f", control.name.encode(), control.min, control.max, control.default)
        units += struct.pack("<28sI", control.unit.encode(), control.logarithmic)
    return {b"CTRL": ranges, b"UNIT": units if any(units) else b""}


def _floats(values: ArrayLike) -> bytes:
    return np.asarray(values, "<f4").tobytes()


def _table(nodes: np.ndarray, dtype: str) -> bytes:
    """The one layout of every table, from [*sides, values]."""
    return np.array(nodes.shape, "<u4").tobytes() + nodes.astype(dtype).tobytes()


def _read_table(table: bytes, controls: int) -> np.ndarray:
    """[*sides, values] of floats."""
    return np.frombuffer(table, "<f4", offset=4 * controls + 4).reshape(
        np.frombuffer(table, "<u4", controls + 1)
    )


def _read_map(table: bytes, controls: int) -> np.ndarray:
    """[*sides], from a table with one float a node. It is empty where there is no table."""
    return _read_table(table, controls)[..., 0] if table else np.zeros((0,) * controls, np.float32)


def _is_square(nodes: np.ndarray) -> bool:
    """Whether a map has the one shape that formats before 4 hold."""
    return 2 <= len(nodes) <= 64 and nodes.shape == (len(nodes), len(nodes), *[1] * (nodes.ndim - 2))


def _gru_blocks(architecture: Architecture, flat: np.ndarray) -> np.ndarray:
    """Of a value for each weight, a view of the GRU's matrices: (matrices, blocks, BLOCK, strips, BLOCK)."""
    hidden, count = architecture.hidden, 2 * architecture.layers
    parts = flat[(architecture.features + 1) * hidden :][: count * (hidden + 1) * 3 * hidden]
    return parts.reshape(count, hidden + 1, -1)[:, :-1].reshape(count, hidden // BLOCK, BLOCK, -1, BLOCK)


def _stored(architecture: Architecture, kept: np.ndarray) -> np.ndarray:
    """For each weight, whether the file holds it."""
    stored = np.ones(sum((inputs + 1) * outputs for inputs, outputs in architecture.matrices), bool)
    blocks = _gru_blocks(architecture, stored)
    blocks[:] = kept.reshape(*blocks.shape[:2], 1, -1, 1)
    return stored


def _tagged(sections: Mapping[bytes, bytes]) -> bytes:
    return b"".join(tag + struct.pack("<I", len(body)) + body for tag, body in sections.items())


def _sealed(version: int, body: bytes) -> bytes:
    return struct.pack("<4s3I", MAGIC, version, _PREFIX_BYTES + len(body), zlib.crc32(body)) + body
