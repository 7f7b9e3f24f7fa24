"""A sound in coarse bands: its timbre, for telling sounds apart, and how its level moves in time."""

from functools import cache

import numpy as np

from smf.audio.framing import NARROW, Framing
from smf.audio.stft import inner_stft

_BANDS = 24
_FLOOR_DB = -45

DEPTH = 0.01  # a band counts as silent this far below its own mean power


@cache
def band_filters(framing: Framing = NARROW) -> np.ndarray:
    """(bins, bands) overlapping triangles, evenly spaced on the ERB scale, that sum to 1 at each bin."""
    erb = np.log1p(np.arange(framing.bins) * framing.bin_hz / 228.8)
    position = erb / erb[-1] * (_BANDS - 1)
    return np.maximum(1 - np.abs(position[:, None] - np.arange(_BANDS)), 0).astype(np.float32)


def band_levels(magnitude: np.ndarray, framing: Framing = NARROW) -> np.ndarray:
    """(..., bands): each band's share of the power of a (..., frames, bins) magnitude, in dB."""
    power = np.mean(np.square(magnitude), axis=-2) @ band_filters(framing)
    return 10 * np.log10(power / (power.sum(-1, keepdims=True) + 1e-30) + 10 ** (_FLOOR_DB / 10))


def levels_of(sounds: np.ndarray, framing: Framing = NARROW) -> np.ndarray:
    """(sounds, bands): the `band_levels` of (sounds, samples)."""
    return np.array(
        [band_levels(np.abs(inner_stft(sound, framing)), framing) for sound in sounds], dtype=float
    )


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(len(first), len(second)) mean differences in dB between rows of band levels."""
    return np.stack([np.abs(second - levels).mean(-1) for levels in first])


def brightness(levels: np.ndarray) -> np.ndarray:
    """Where the weight of the band levels lies, from 0 (dark) to 1 (bright)."""
    weight = levels - _FLOOR_DB
    return weight @ np.linspace(0, 1, _BANDS) / weight.sum(-1)


def band_envelopes(magnitude: np.ndarray, depth: float = DEPTH, framing: Framing = NARROW) -> np.ndarray:
    """(..., frames, bands) in dB about each band's mean power, from a (..., frames, bins) magnitude."""
    power = np.square(magnitude) @ band_filters(framing)
    return 10 * np.log10(power / (power.mean(-2, keepdims=True) + 1e-30) + depth)


def flutter(magnitude: np.ndarray, framing: Framing = NARROW) -> np.ndarray:
    """In dB, how much the bands rise and fall together: about 0.6 for hiss, and several for crackle."""
    return band_envelopes(magnitude, framing=framing).mean(-1).std(-1)
