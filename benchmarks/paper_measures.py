"""Measures of sounds at 16 kHz, and of paths through them."""

import numpy as np
from scipy.signal import welch

from smf.audio.bands import band_filters
from smf.audio.pitch import track

RATE = 16_000


def power(audio: np.ndarray) -> np.ndarray:
    """(257,): the long-term spectrum."""
    return welch(audio, nperseg=512, noverlap=384)[1]


def band_shape(powers: np.ndarray) -> np.ndarray:
    """Each of 24 bands' share of a spectrum, in dB down to −40."""
    bands = powers @ band_filters()
    return 10 * np.log10(bands / bands.sum() + 1e-4)


def band_distance(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(band_shape(power(first)) - band_shape(power(second))).mean())


def pitch_of(audio: np.ndarray, least_clarity: float = -1) -> float:
    """NaN if it is less clear than that."""
    pitch, clarity = track(audio)
    return float(np.median(pitch)) if np.median(clarity) >= least_clarity else np.nan


def spectrum(audio: np.ndarray) -> np.ndarray:
    """Each bin's share of the power, in dB down to −60. Unlike bands, bins tell a note from a noise."""
    bins = power(audio)
    return 10 * np.log10(bins / bins.sum() + 1e-6)


def steps(path: np.ndarray) -> np.ndarray:
    """The RMS differences along (..., points, features)."""
    return np.sqrt(np.square(np.diff(path, axis=-2)).mean(-1))


def unevenness(path: np.ndarray) -> float:
    """The steps' deviation over their mean: 0 if all are alike."""
    return float(steps(path).std() / steps(path).mean())


def directness(path: np.ndarray) -> float:
    """The distance between the ends over the length of the way: 1 for a straight line."""
    return float(steps(path[[0, -1]])[0] / steps(path).sum())
