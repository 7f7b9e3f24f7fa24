"""The labels that are measured from a recording: its loudness and its brightness."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import welch

from smf.audio.framing import WIDE
from smf.audio.reading import Take
from smf.stages.prepare.labels.tracks import Track

UNITS = {"loudness": "dB", "brightness": "Hz"}
LEAST_RANGE_DB = 1  # here and below, a ratio of frequencies counts as a ratio of amplitudes does

_SMOOTHING_SECONDS = 1.5  # a Gaussian's deviation
_LEAST_DRIFT_SECONDS = 6
_LEAST_DRIFT_DB = 4
_LEAST_DRIFT_SHARE = 0.6  # of the variance from second to second. Gusts and waves are a steady sound's own


def measure(take: Take) -> dict[str, Track]:
    """The RMS level in dBFS and the spectral centroid, of where the recording sounds."""
    times, spectra = [], []
    for (start, _), audio in zip(take.spans, take.excerpts(WIDE), strict=False):
        seconds = np.array_split(audio, max(1, round(len(audio) / WIDE.rate)))
        times += [
            start + (index + 0.5) * len(audio) / len(seconds) / WIDE.rate for index in range(len(seconds))
        ]
        spectra += [_spectrum(second) for second in seconds]
    powers = np.array([np.mean(spectra, axis=0), *spectra], float) + 1e-20  # the whole, and then each second
    hertz, magnitudes = np.arange(WIDE.bins) * WIDE.bin_hz, np.sqrt(powers)
    decibels = {
        "loudness": 10 * np.log10(powers.sum(1) * WIDE.bin_hz),
        "brightness": 20 * np.log10(magnitudes @ hertz / magnitudes.sum(1)),
    }
    tracks, place = {}, str(take.path)
    for name, (whole, *by_second) in decibels.items():
        slow = gaussian_filter1d(by_second, _SMOOTHING_SECONDS, mode="nearest")
        is_wide = len(slow) >= _LEAST_DRIFT_SECONDS and np.ptp(slow) >= _LEAST_DRIFT_DB
        drifts = is_wide and slow.var() >= _LEAST_DRIFT_SHARE * np.var(by_second)
        levels = slow if drifts else np.array([whole])
        values = levels.round(1) if name == "loudness" else np.maximum(10 ** (levels / 20), 1).round()
        tracks[name] = Track(place, times[: len(values)], values.tolist(), {UNITS[name]: place})
    return tracks


def _spectrum(audio: np.ndarray) -> np.ndarray:
    size = min(len(audio), WIDE.fft_size)
    return welch(audio, WIDE.rate, nperseg=size, nfft=WIDE.fft_size, noverlap=size * 3 // 4, detrend=False)[1]
