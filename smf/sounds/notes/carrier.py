"""A note's carrier: its low harmonics, flat but for what is too fine for the output stage's bands."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from smf.audio.framing import Framing
from smf.audio.pitch import hertz
from smf.engine.model import Model
from smf.sounds.notes.shape import AGES, CARRIER_HARMONICS

AMPLITUDE = 1 / 32  # of a flat harmonic. This, the top and the phases are the twins of those in c/partials.c
_TOP_HZ = 7000
_NUMBERS = np.arange(1, CARRIER_HARMONICS + 1)
_PHASES = (2 * np.pi * (0.381966 * _NUMBERS**2 % 1)).astype(np.float32)
_MOST_DB = 12
_ATTACK_SECONDS = 0.03
_MEASURED_PERIODS = 24


def fine_structure(harmonics: np.ndarray) -> np.ndarray:
    """(..., CARRIER_HARMONICS) in dB, from a shape's (..., AGES, NUMBERS) harmonics at their brightest
    moment: a gain can take a harmonic away, but cannot bring one back."""
    low = harmonics[..., AGES >= _ATTACK_SECONDS, :CARRIER_HARMONICS]
    weights = (
        10 ** (low / 10) @ _NUMBERS**2
    ) ** 2  # the brightest ages count most, without a jump from one to the next
    levels = (low * weights[..., None]).sum(-2) / weights.sum(-1, keepdims=True)
    return np.clip(levels - gaussian_filter1d(levels, 1.2, mode="nearest"), -_MOST_DB, _MOST_DB)


def shares(pitch: float) -> np.ndarray:
    """(CARRIER_HARMONICS,): how much of each harmonic is the carrier's. The engine makes the rest."""
    return np.clip(_TOP_HZ / hertz(pitch) - _NUMBERS, 0, 1)


def synthesise(decibels: np.ndarray, pitch: float, framing: Framing) -> np.ndarray:
    """A clip whose cycle starts at sample 0."""
    cycles = (np.arange(framing.clip_samples) * (hertz(pitch) / framing.rate) % 1).astype(np.float32)
    waves = np.cos(np.outer(cycles, (2 * np.pi * _NUMBERS).astype(np.float32)) + _PHASES)
    return waves @ (AMPLITUDE * shares(pitch) * 10 ** (decibels / 20)).astype(np.float32)


def played_gains(bare: Model, pitch: float, timbre: float) -> np.ndarray:
    """(CARRIER_HARMONICS,): each harmonic's amplitude once the engine has added its own share to what the
    GRU plays."""
    skipped, samples = (
        bare.sample_rate // 100,
        max(2048, round(_MEASURED_PERIODS * bare.sample_rate / hertz(pitch))),
    )
    audio, window = (
        bare.voice().render(skipped + samples, pitch=pitch, timbre=timbre)[skipped:],
        np.hanning(samples),
    )
    waves = np.exp(-2j * np.pi * hertz(pitch) / bare.sample_rate * np.outer(np.arange(samples), _NUMBERS))
    played = 2 * np.abs((audio * window) @ waves) / window.sum() / AMPLITUDE
    return np.maximum(played * (shares(pitch) > 0) + 1 - shares(pitch), 0.1)
