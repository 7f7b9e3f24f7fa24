"""A sound's fine detail in time and frequency, from its (channels, frames, bands) power.

Each description is (rows, regions of `REGION` bands), in dB of a depth, so that only ratios count.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from smf.sounds.comparison import as_heard

REGION = 8  # bands
TILE = 64, 2 * REGION  # frames and bands: half a second of a few octaves at most
_RISES = [(frames, bands) for frames in (1, 4, 16) for bands in (1, REGION)]  # the sizes of patches
_PEAKS = [(frames, apart) for frames in (2, 16) for apart in (1, 2, 4)]  # and how far away their sides are
_QUANTILES = np.array([0.005, 0.03, 0.16, 0.84, 0.97, 0.995])
_RATES, _RIPPLES = [0, 2, 4, 8, 16], [0, 2, 4, 8]  # cycles in a tile: 0 to 31 Hz, and along its bands
_LEAST_DEPTH_DB = 0.05


def contrast(power: np.ndarray) -> np.ndarray:
    """Quantiles of how far patches stand out. They hear what is rare, such as a crackle."""
    rows = []
    for each in _contrasts(power):
        ordered = np.sort(np.moveaxis(each, -1, 0).reshape(power.shape[-1] // REGION, -1))
        rows.append(ordered[:, np.round(_QUANTILES * (ordered.shape[1] - 1)).astype(int)].T)
    return as_heard(np.concatenate(rows))


def grain(power: np.ndarray) -> np.ndarray:
    """The modulation spectrum: how deeply the level wavers, at each rate in time and each fineness across
    the bands. It hears what goes on all the time, such as bubbling or vibrato. What is still is left out."""
    levels = np.pad(10 * np.log10(power), ((0, 0), (0, 0), (REGION // 2,) * 2), mode="reflect")
    tiles = sliding_window_view(levels, TILE, axis=(1, 2))[:, :: TILE[0] // 2, ::REGION]
    window = np.outer(*(np.hanning(size + 2)[1:-1] for size in TILE)).astype(np.float32)
    window /= np.sqrt(np.square(window).sum() * window.size)
    spectra = np.square(np.abs(fft.rfft2((tiles - tiles.mean((-2, -1), keepdims=True)) * window)))
    rates = _triangles(np.abs(fft.fftfreq(TILE[0], 1 / TILE[0])), _RATES)[1:]
    depths = rates @ spectra @ _triangles(np.arange(spectra.shape[-1]), _RIPPLES).T
    return 10 * np.log10(depths + _LEAST_DEPTH_DB**2).mean((0, 1)).reshape(tiles.shape[2], -1).T


def pooled(power: np.ndarray, frames: int, bands: int) -> np.ndarray:
    """The mean of each patch."""
    whole, count = power[:, : power.shape[1] // frames * frames], power.shape[-1]
    by_time = whole.reshape(len(power), -1, frames, count).mean(2)
    return by_time @ np.eye(count // bands, dtype=np.float32).repeat(bands, axis=0) / bands


def _contrasts(power: np.ndarray) -> Iterator[np.ndarray]:
    """In dB: each patch over the one before it, as in an attack; and then over those on either side of it,
    as in a harmonic."""
    for frames, bands in _RISES:
        yield np.diff(10 * np.log10(pooled(power, frames, bands)), axis=1)
    for frames, apart in _PEAKS:
        levels = 10 * np.log10(pooled(power, frames, 1))
        sides = np.pad(levels, ((0, 0), (0, 0), (apart, apart)), mode="reflect")
        yield levels - (sides[..., : -2 * apart] + sides[..., 2 * apart :]) / 2


def _triangles(places: np.ndarray, centres: list[int]) -> np.ndarray:
    """(centres, places) weights that sum to 1 at each place."""
    return np.array([np.interp(places, centres, each) for each in np.eye(len(centres))], np.float32)
