"""Turns notes' shapes into a carrier, which is flat but for what is too fine for the output stage's bands,
and into the engine's table.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from smf.audio.framing import NARROW, WIDE
from smf.audio.level import STANDARD_RMS
from smf.audio.pitch import hertz
from smf.engine import bank, model_file
from smf.engine.controls import Control
from smf.engine.model import Model
from smf.sounds.notes.earlier.harmonic_shape import (
    AGES,
    CARRIER_HARMONICS,
    NOISE_HZ,
    Shape,
    columns_of,
    loudness,
)
from smf.sounds.notes.note_table import SUSTAINING_DECAY, lifetimes

_LOWEST_DB, _STEP_DB, _RIPPLE_STEP_DB = -140, 0.625, 1 / 16  # of the table's bytes
_CORRECTIONS, _MOST_CORRECTION_DB = 4, 6
_UPPER_POINTS = 48
_STEADY_SECONDS = 0.1  # a struck note's steady tone comes from after its hammer
_UNDER_FUNDAMENTAL_DB = 3  # a band
AMPLITUDE = (
    1 / 32
)  # of a flat harmonic. This, the top and the phases are the twins of those in c/earlier_harmonics.c
_TOP_HZ = 7000
_NUMBERS = np.arange(1, CARRIER_HARMONICS + 1)
_PHASES = (2 * np.pi * (0.381966 * _NUMBERS**2 % 1)).astype(np.float32)
_MOST_DB = 12
_ATTACK_SECONDS = 0.03
_MEASURED_PERIODS = 24


def note_nodes(shapes: np.ndarray, pitch: float, carrier_gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (n, traits) floats and (n, bytes) of (n, SIZE) packed shapes, over a carrier with these
    harmonics."""
    shape, fundamental = Shape.unpack(shapes), hertz(pitch)
    decay = np.where(shape.decay[:, 0] < SUSTAINING_DECAY, 0, shape.decay[:, 0])
    level, tops = loudness(shape.levels, fundamental), np.clip(shape.top[:, 0], 900, 21_000)
    steady_age = np.where(decay, np.where(AGES >= _STEADY_SECONDS, level, -np.inf).argmax(1), len(AGES) - 1)
    picked = np.arange(len(shapes)), steady_age
    steady = shape.levels[picked] + (20 * np.log10(STANDARD_RMS) - level[picked])[:, None]
    rows = np.concatenate([shape.levels, steady[:, None]], axis=1).reshape(-1, shape.levels.shape[-1])

    numbers, counts = _harmonic_points(fundamental)
    gains = np.pad(carrier_gains, (0, len(numbers)), constant_values=1)[: len(numbers)]
    harmonics = rows[:, : -bank.BANDS] @ columns_of(numbers).T
    # A cosine of amplitude 1 has a power of 1/2, and the noise has a variance of 1.
    tonal = _solve(10 ** (harmonics / 10), gains**2 / 2, numbers * fundamental, counts)
    tonal -= _UNDER_FUNDAMENTAL_DB * np.clip(
        bank.band_position(np.array(fundamental)) - 1.5 - np.arange(bank.BANDS), 0, 8
    )
    noisy = rows[:, -bank.BANDS :] + 10 * np.log10(WIDE.rate / 2 / NOISE_HZ)
    levels = (np.concatenate([tonal, noisy], axis=1).reshape(len(shapes), -1) - _LOWEST_DB) / _STEP_DB
    ripple = shape.ripple @ columns_of(np.maximum(bank.band_hertz() / fundamental, 1)).T / _RIPPLE_STEP_DB

    traits = (
        np.minimum(decay, 1000),
        np.exp(np.clip(shape.log_fade[:, 0], 2.5, 7)),
        np.clip(shape.vibrato_cents[:, 0], 0, 200),
        np.clip(shape.vibrato_hz[:, 0], 1, 12),
        np.clip(shape.wander_cents[:, 0], 0, 200),
        tops,
        lifetimes(level, decay, AGES),
    )
    return np.stack(traits, axis=1), np.clip(np.round(np.concatenate([levels, ripple], axis=1)), 0, 255)


def note_table(
    nodes: Sequence[tuple[np.ndarray, np.ndarray]],
    sides: tuple[int, ...],
    velocities: Sequence[int],
    places: np.ndarray,
    harmonics: int,
) -> dict[bytes, bytes]:
    """The model file's sections, from `note_nodes` for each cell of a grid in turn."""
    traits, shapes = (np.reshape(part, (*sides, -1)) for part in zip(*nodes, strict=True))
    sections = model_file.age_sections(velocities, AGES, places, TRAI=traits, SHAP=shapes.astype(np.uint8))
    return {b"HARM": harmonics.to_bytes(4, "little")} | sections


def exact_model(shapes: np.ndarray, pitch: float, velocities: Sequence[int]) -> Model:
    """Plays (layers, SIZE) shapes at one pitch with no GRU: the engine makes every harmonic."""
    nodes = [note_nodes(shapes, pitch, np.ones(CARRIER_HARMONICS))] * 2
    sections = note_table(nodes, (2,), velocities, np.zeros((2, 1)), 0)
    return Model(
        model_file.without_network(NARROW.rate, [Control("pitch", pitch, pitch + 1, pitch)], sections)
    )


def _harmonic_points(fundamental: float) -> tuple[np.ndarray, np.ndarray]:
    """Harmonic numbers that stand for all up to 20 kHz, and how many each stands for."""
    last = max(1, int(20_000 / fundamental))
    numbers = np.unique(
        np.r_[1 : min(last, 24) + 1, np.geomspace(min(last, 24), last, _UPPER_POINTS).round()]
    )
    return numbers, np.gradient(numbers) if len(numbers) > 1 else np.ones(1)


def _solve(wanted: np.ndarray, given: np.ndarray, frequencies: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(n, BANDS) levels at which harmonics of power `given` come to (n, points) `wanted`, band by band."""
    weights = bank.triangles_at(frequencies) * counts[:, None]
    used = np.flatnonzero(weights.sum(0) > 0.02)  # a band with no harmonic in it follows its neighbours
    filling = np.array([np.interp(np.arange(bank.BANDS), used, row) for row in np.eye(len(used))])
    levels, tops = np.zeros((len(wanted), bank.BANDS)), np.full(len(wanted), 22_000)
    for correction in range(_CORRECTIONS + 1):
        got = bank.responses(levels, tops, frequencies) * given + 1e-30
        if not correction:  # a mean of dB is safer at first, where a band holds strong and weak harmonics
            levels += 10 * np.log10(wanted / got) @ (weights[:, used] / weights[:, used].sum(0)) @ filling
            continue
        shortfall = 10 * np.log10((wanted @ weights[:, used]) / (got @ weights[:, used]))
        levels += 0.8 * np.clip(shortfall, -_MOST_CORRECTION_DB, _MOST_CORRECTION_DB) @ filling
    return levels


def fine_structure(harmonics: np.ndarray) -> np.ndarray:
    """(..., CARRIER_HARMONICS) in dB, from a shape's (..., AGES, NUMBERS) harmonics at their brightest
    moment: a gain can take a harmonic away, but cannot bring one back."""
    low = harmonics[..., AGES >= _ATTACK_SECONDS, :CARRIER_HARMONICS]
    # The brightest ages count most, without a jump from one to the next.
    weights = (10 ** (low / 10) @ _NUMBERS**2) ** 2
    levels = (low * weights[..., None]).sum(-2) / weights.sum(-1, keepdims=True)
    return np.clip(levels - gaussian_filter1d(levels, 1.2, mode="nearest"), -_MOST_DB, _MOST_DB)


def shares(pitch: float) -> np.ndarray:
    """(CARRIER_HARMONICS,): how much of each harmonic is the carrier's. The engine makes the rest."""
    return np.clip(_TOP_HZ / hertz(pitch) - _NUMBERS, 0, 1)


def harmonic_carrier(decibels: np.ndarray, pitch: float) -> np.ndarray:
    """A clip whose cycle starts at sample 0."""
    cycles = (np.arange(NARROW.clip_samples) * (hertz(pitch) / NARROW.rate) % 1).astype(np.float32)
    waves = np.cos(np.outer(cycles, (2 * np.pi * _NUMBERS).astype(np.float32)) + _PHASES)
    return waves @ (AMPLITUDE * shares(pitch) * 10 ** (decibels / 20)).astype(np.float32)


def played_gains(bare: Model, controls: dict[str, float]) -> np.ndarray:
    """(CARRIER_HARMONICS,): each harmonic's amplitude once the engine has added its own share to what the
    GRU plays."""
    pitch, skipped = controls["pitch"], bare.sample_rate // 100
    samples = max(2048, round(_MEASURED_PERIODS * bare.sample_rate / hertz(pitch)))
    audio, window = bare.voice().render(skipped + samples, **controls)[skipped:], np.hanning(samples)
    waves = np.exp(-2j * np.pi * hertz(pitch) / bare.sample_rate * np.outer(np.arange(samples), _NUMBERS))
    played = 2 * np.abs((audio * window) @ waves) / window.sum() / AMPLITUDE
    return np.maximum(played * (shares(pitch) > 0) + 1 - shares(pitch), 0.1)
