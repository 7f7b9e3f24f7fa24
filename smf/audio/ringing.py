"""Brief, narrow peaks in a flat noise, such as a stream's bubbles: how far they stand out, and a way to raise
them."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter1d

from smf.audio.framing import NARROW
from smf.audio.stft import gaussian

_EDGES = np.array([250, 1000, 2000, 4000, 8000]) * NARROW.fft_size // NARROW.rate  # in bins
ZONES = len(_EDGES) - 1
NOISE_PROMINENCE_DB = 5.6
_BLUR = 1.0, 0.7  # frames and bins
_AROUND_BINS = 33
_FLOOR = 0.03  # of the median power. What lies in an empty band is not heard, however it peaks
_RAREST = 0.003  # the share of the cells that counts as peaks
_THRESHOLD_DB = 3
_MOST_GAIN_DB = 12
_MOST_HEIGHT_DB = 22  # over the bed. What is louder is learned as it is, and would run away if it were raised


def prominence(clips: np.ndarray) -> np.ndarray:
    """(ZONES,) dB by which the brief peaks of (..., samples) stand over their surroundings."""
    heights = _heights(gaussian().inner_stft(clips))
    heights -= _steady(heights)
    return np.array([np.quantile(heights[..., low:high], 1 - _RAREST) for low, high in pairwise(_EDGES)])


def steady_peaks(clips: np.ndarray) -> np.ndarray:
    """(bins,) dB by which a bin always stands out, as a hum does, or the edge of a codec's low-pass."""
    return _steady(_heights(gaussian().inner_stft(clips)))


def sharpen(clips: np.ndarray, depths: np.ndarray, steady: np.ndarray) -> np.ndarray:
    """Raises the peaks of (clips, samples), by (clips, ZONES) dB for each dB that they stand over a threshold
    and the (clips, bins) steady peaks. A click has no peak in frequency, so it stays as it is.

    The ends wrap around, for a window's length.
    """
    transform = gaussian()
    spectrogram, centres = transform.stft(clips), np.sqrt(_EDGES[:-1] * _EDGES[1:])
    slopes = np.stack([np.interp(np.arange(NARROW.bins), centres, depth) for depth in depths])
    gains = np.maximum(_heights(spectrogram) - steady[:, None] - _THRESHOLD_DB, 0) * slopes[:, None]
    power = np.square(np.abs(spectrogram)) + 1e-20
    room = _MOST_HEIGHT_DB - 10 * np.log10(power / np.median(power, axis=(-2, -1), keepdims=True))
    return transform.istft(
        spectrogram * 10 ** (np.minimum(gains, room.clip(0, _MOST_GAIN_DB), dtype=np.float32) / 20)
    )


def _steady(heights: np.ndarray) -> np.ndarray:
    return np.maximum(np.median(heights.reshape(-1, heights.shape[-1]), axis=0), 0)


def _heights(spectrogram: np.ndarray) -> np.ndarray:
    """(..., frames, bins) dB over the bins to either side."""
    power = gaussian_filter(np.abs(spectrogram) ** 2, _BLUR, axes=(-2, -1))
    floor = _FLOOR * np.median(power, axis=(-2, -1), keepdims=True) + 1e-12
    levels = 10 * np.log10(np.maximum(power, floor))
    return levels - uniform_filter1d(levels, _AROUND_BINS)
