"""How far one sound is from another to the ear, over the whole band.

A sound is heard as its power in 64 auditory bands, 125 times a second, at one loudness. Four aspects are
compared: its colour, the course of its level, its contrast and its grain.
Sounds are (samples, channels) at the wide rate.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import sosfilt

from smf.audio.framing import WIDE
from smf.audio.stft import Gabor
from smf.sounds.comparison import Comparison, as_heard

BANDS = 64
LOWEST_HZ, HIGHEST_HZ, _ERB_KNEE_HZ = 50, 18_000, 228.8
_FLOOR_DB = -60  # under the sound's loudness: fainter detail is masked
# Of colour, course, contrast and grain. A room or a microphone changes a sound's colour, but its grain says
# what it is.
_WEIGHTS = 1, 1, 1, 3
_TRANSFORM = Gabor.hann(WIDE.fft_size, WIDE.hop)
_K_WEIGHTING = [  # ITU-R BS.1770, at 48 kHz: a shelf for the head, and a high-pass
    [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585],
    [1, -2, 1, 1, -1.99004745483398, 0.99007225036621],
]
Heard = dict[str, np.ndarray]  # by aspect: (rows, bands) in dB, each at its own number of bands
REGION = 8  # bands
TILE = 64, 2 * REGION  # frames and bands: half a second of a few octaves at most
_RISES = [(frames, bands) for frames in (1, 4, 16) for bands in (1, REGION)]  # the sizes of patches
_PEAKS = [(frames, apart) for frames in (2, 16) for apart in (1, 2, 4)]  # and how far away their sides are
_QUANTILES = np.array([0.005, 0.03, 0.16, 0.84, 0.97, 0.995])
_RATES, _RIPPLES = [0, 2, 4, 8, 16], [0, 2, 4, 8]  # cycles in a tile: 0 to 31 Hz, and along its bands
_LEAST_DEPTH_DB = 0.05


def loudness(audio: np.ndarray) -> float:
    """The K-weighted RMS of a channel, so mono is as loud as the same sound on both sides."""
    return float(np.sqrt(np.mean(np.square(sosfilt(np.array(_K_WEIGHTING, np.float32), audio.T))))) + 1e-12


def band_position(hertz: np.ndarray) -> np.ndarray:
    """On the ERB scale, from 0 at the lowest band to 1 at the highest."""
    low, high = np.log1p(np.array([LOWEST_HZ, HIGHEST_HZ]) / _ERB_KNEE_HZ)
    return (np.log1p(hertz / _ERB_KNEE_HZ) - low) / (high - low)


def hear(audio: np.ndarray, comparison: Comparison) -> Heard:
    margins = WIDE.fft_size // 2, max(WIDE.fft_size // 2, TILE[0] * WIDE.hop + WIDE.fft_size - len(audio))
    # Mirrored, since a sound that is cut off would click. A note's first frame is centred on its onset.
    padded = np.pad(audio.T / np.float32(loudness(audio)), ((0, 0), margins), mode="reflect")
    power = np.square(np.abs(_TRANSFORM.inner_stft(padded))) @ _filters() + 1
    return {
        "colour_db": 10 * np.log10(pooled(power, power.shape[1], 2).mean(0)),
        "course_db": comparison.course(pooled(power, 1, 4)),
        "contrast_db": contrast(power),
        "grain_db": grain(power),
    }


def differences(first: Heard, second: Heard, comparison: Comparison) -> dict[str, float]:
    """Each aspect's RMS difference, and the `distance`: 0 for one sound, and about 1 for unrelated ones.

    A band counts by how far it stands over the floor, in either sound.
    """
    audible = np.maximum(first["colour_db"], second["colour_db"]) + 1e-9

    def apart(ours: np.ndarray, theirs: np.ndarray) -> float:
        squares = np.square(ours[: len(theirs)] - theirs[: len(ours)]).mean(0)
        return float(np.sqrt(np.average(squares, weights=audible.reshape(len(squares), -1).mean(1))))

    aspects = {name: apart(first[name], second[name]) for name in first}
    shares = np.divide([*aspects.values()], comparison.units)
    return {"distance": float(np.sqrt(np.average(np.square(shares), weights=_WEIGHTS)))} | aspects


@cache
def _filters() -> np.ndarray:
    """(bins, BANDS) triangles, which give a band's power in units of the floor."""
    places = band_position(np.arange(WIDE.bins) * WIDE.bin_hz) * (BANDS - 1)
    whole = WIDE.fft_size * np.square(_TRANSFORM.window).sum() / 2  # of a frame, at a power of 1
    triangles = np.maximum(1 - np.abs(places[:, None] - np.arange(BANDS)), 0)
    return (triangles / whole / 10 ** (_FLOOR_DB / 10)).astype(np.float32)


def contrast(power: np.ndarray) -> np.ndarray:
    """(rows, regions): quantiles of how far patches of (channels, frames, bands) power stand out. They hear
    what is rare, such as a crackle."""
    rows = []
    for contrasts in _contrasts(power):
        ordered = np.sort(np.moveaxis(contrasts, -1, 0).reshape(power.shape[-1] // REGION, -1))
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
    return np.array([np.interp(places, centres, row) for row in np.eye(len(centres))], np.float32)
