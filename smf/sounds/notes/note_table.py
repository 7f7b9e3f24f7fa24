"""Turns generated notes into the engine's tables. A note's packed contour is its pitch, a take of its
movement, and its shape at each layer."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from smf.audio.framing import NARROW
from smf.audio.level import STANDARD_RMS
from smf.engine import model_file
from smf.engine.bank import band_hertz
from smf.engine.controls import Control
from smf.engine.model import Model
from smf.sounds.notes.shape import AGES, SILENT_DB, SIZE, STRAYS, TAKE, Shape

# Of the table's bytes.
_SHARE_STEP_DB, _NOISE_STEP_DB, _MOVEMENT_STEP, _BEAT_STEP_HZ, _TAKE_STEP = (
    0.4,
    0.625,
    1 / 128,
    1 / 16,
    1 / 20,
)
SUSTAINING_DECAY = 1.0  # dB a second, under which a mix of instruments sustains
_STEADY_SECONDS = 0.2  # a struck note's steady tone comes from after its knock
_DEAD_DB, _LONGEST_DECAY_SECONDS, _FOR_EVER = 70, 60, 1e9
_RELEASE_UNDER_DB = 20  # its note, at the least: a library may have normalised it
_WIDEST_GAP = 6  # semitones between the table's rows
_SPREAD_SEMITONES = 44  # from the middle of a keyboard to its end


def pack_contour(pitch: float, take: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    return np.concatenate([[pitch], take.ravel(), shapes.ravel()], dtype=np.float32)


def shapes_of(contours: np.ndarray) -> np.ndarray:
    """(..., layers, SIZE), packed."""
    return contours[..., 1 + math.prod(TAKE) :].reshape(*contours.shape[:-1], -1, SIZE)


def table_pitches(pitches: range, recorded: Sequence[int]) -> list[int]:
    """Those that need a row. The engine's blend of its neighbours gives any other."""
    rows = sorted({pitches[0], *recorded, pitches[-1]})
    between = (np.linspace(low, high, -((low - high) // _WIDEST_GAP) + 1) for low, high in pairwise(rows))
    return sorted({round(pitch) for row in between for pitch in row})


def note_table(
    contours: np.ndarray, velocities: Sequence[int], places: np.ndarray, spread: float = 0
) -> dict[bytes, bytes]:
    """The model file's sections, from (pitches, *sides, values) contours and the mesh's places. `spread`
    moves low notes to the left and high ones to the right."""
    pitches = np.array([row.flat[0] for row in contours]).round()
    pans = spread * np.clip((pitches - 64.5) / _SPREAD_SEMITONES, -1, 1)
    rows = [_nodes(Shape.unpack(shapes_of(row)), pan) for row, pan in zip(contours, pans, strict=True)]
    courses, spectra = map(np.stack, zip(*rows, strict=True))
    tables = {"CRSE": courses, "SPEC": spectra}
    tables = {tag: nodes.reshape(*contours.shape[:-1], -1) for tag, nodes in tables.items()}
    if Shape.unpack(shapes_of(contours)).driven.any():
        tables["MOVE"] = _takes(contours)
    return model_file.age_sections(velocities, AGES, places, **tables) | {
        b"PITC": pitches.astype("<f4").tobytes()
    }


def exact_model(contour: np.ndarray, velocities: Sequence[int]) -> Model:
    """Plays one contour, at its own pitch."""
    pitch, rows = float(contour[0]), np.stack([contour] * 2)
    rows[:, 0] = math.floor(pitch), math.floor(pitch) + 1
    control = Control("pitch", math.floor(pitch), math.floor(pitch) + 1, pitch)
    return Model(
        model_file.without_network(NARROW.rate, [control], note_table(rows, velocities, np.zeros((2, 1))))
    )


def lifetimes(level: np.ndarray, decay: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """A note is over at the first age after which it stays far under its peak, or when its decay takes it
    there. From (..., ages) levels and (...) decays."""
    above = level - level.max(-1, keepdims=True) + _DEAD_DB
    after_last_alive = np.minimum(len(ages) - (above > 0)[..., ::-1].argmax(-1), len(ages) - 1)
    ends = np.where(
        above[..., -1] > 0, ages[-1] + above[..., -1] / np.maximum(decay, 1e-9), ages[after_last_alive]
    )
    return np.where(decay, np.minimum(ends, _LONGEST_DECAY_SECONDS), _FOR_EVER)


def _nodes(shape: Shape, pan: float) -> tuple[np.ndarray, np.ndarray]:
    """The floats and the bytes of each, as docs/formats.md lists them."""
    decay = np.where(shape.decay < SUSTAINING_DECAY, 0, shape.decay)
    loudest = np.where(AGES >= _STEADY_SECONDS, shape.level, -np.inf).argmax(-1)[..., None]
    steady = np.where(decay, loudest, len(AGES) - 1)  # the age that the last row, a steady tone's, is from
    gain = 20 * np.log10(STANDARD_RMS) - np.take_along_axis(shape.level, steady, -1)

    def with_steady(table: np.ndarray, gain: np.ndarray | float) -> np.ndarray:
        return np.concatenate([table, np.take_along_axis(table, steady[..., None], -2) + gain], -2)

    def moved(balance: np.ndarray) -> np.ndarray:
        return np.clip(balance + pan * (1 - balance * np.sign(pan)), -1, 1)

    level = with_steady(shape.level[..., None], gain[..., None])[..., 0]
    roots = with_steady(shape.roots, 0).clip(1e-9)
    roots[..., -1, :STRAYS] *= np.clip(
        1 - shape.driven, 1e-9, 1
    )  # held still, a bow's resonances would whistle
    shares = 40 * np.log10(roots / roots.max(-1, keepdims=True))
    loudest_release = 10 * np.log10(
        np.average(10 ** (shape.release / 10), -1, np.gradient(band_hertz()))
    ).max(-1)
    excess = np.maximum(loudest_release - shape.level.max(-1) + _RELEASE_UNDER_DB, 0)[..., None, None]
    noise = np.concatenate([with_steady(shape.noise, gain[..., None]), shape.release - excess], -2)
    traits = (
        np.minimum(decay, 1000),
        np.exp(np.clip(shape.log_fade, 2.5, 7)),
        np.clip(shape.vibrato_cents, 0, 200),
        np.clip(shape.vibrato_hz, 1, 12),
        np.clip(shape.wander_cents, 0, 200),
        np.clip(shape.top, 900, 21_000),
        lifetimes(shape.level, decay[..., 0], AGES)[..., None],
        np.clip(shape.driven, 0, 1),
        moved(shape.noise_place[..., :1]),
        np.clip(shape.noise_place[..., 1:], 0, 1),
        np.clip(level, SILENT_DB, 20),
        np.clip(shape.scoop, -200, 200),
        np.clip(shape.log_ratios, -8, 8),
    )
    cosines, sines = np.moveaxis(shape.phases, -2, 0)
    codes = (
        255 + shares / _SHARE_STEP_DB,
        (noise - SILENT_DB) / _NOISE_STEP_DB,
        shape.depths / _MOVEMENT_STEP,
        128 + shape.sways / _MOVEMENT_STEP,
        shape.beats / _BEAT_STEP_HZ,
        128 + 127 * moved(shape.places[..., 0, :]),
        128 + 127 * shape.places[..., 1:, :],
        np.rint(np.arctan2(sines, cosines) * 128 / np.pi) % 256,
    )
    flat = np.concatenate([part.reshape(*decay.shape[:-1], -1) for part in codes], -1)
    return np.concatenate(traits, -1), _bytes(flat)


def _takes(contours: np.ndarray) -> np.ndarray:
    """As bytes. Variations of one instrument share its takes, so an axis may need only one node."""
    takes = contours[..., 1 : 1 + math.prod(TAKE)].reshape(*contours.shape[:-1], *TAKE)
    takes = (takes - takes.mean(-2, keepdims=True)) / (takes.std(-2, keepdims=True) + 1e-6)
    for axis in range(1, contours.ndim - 1):
        takes = takes.take([0], axis) if np.ptp(takes, axis).max() < _TAKE_STEP else takes
    return _bytes(takes / _TAKE_STEP + 128).reshape(*takes.shape[:-2], -1)


def _bytes(values: np.ndarray) -> np.ndarray:
    return np.rint(values).clip(0, 255).astype(np.uint8)
