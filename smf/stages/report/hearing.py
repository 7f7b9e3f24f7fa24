"""How far one sound is from another to the ear, over the whole band.

A sound is heard as its power in 64 auditory bands, 125 times a second, at one loudness. Three things are
compared: its colour, the course of its level, and its grain. Sounds are (samples, channels) at the wide rate.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import sosfilt

from smf.audio.framing import WIDE
from smf.audio.stft import Gabor
from smf.sounds.comparison import Comparison, as_heard

BANDS = 64
LOWEST_HZ, HIGHEST_HZ, _ERB_KNEE_HZ = 50, 18_000, 228.8
_FLOOR_DB = -60  # under the sound's loudness: fainter detail is masked
_REGION = 8  # bands
_RISES = [(frames, bands) for frames in (1, 4, 16) for bands in (1, _REGION)]  # the sizes of patches
_PEAKS = [(frames, apart) for frames in (2, 16) for apart in (1, 2, 4)]  # and how far away their sides are
_QUANTILES = np.array([0.005, 0.03, 0.16, 0.84, 0.97, 0.995])
# Of colour, course and grain. A room or a microphone changes a sound's colour, but its grain says what it is.
_WEIGHTS = 1, 1, 2

_TRANSFORM = Gabor.hann(WIDE.fft_size, WIDE.hop)
_K_WEIGHTING = [  # ITU-R BS.1770, at 48 kHz: a shelf for the head, and a high-pass
    [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585],
    [1, -2, 1, 1, -1.99004745483398, 0.99007225036621],
]


@dataclass(frozen=True)
class Heard:
    """Each field is (rows, bands), at its own number of bands."""

    colour: np.ndarray  # dB over the floor
    course: np.ndarray  # dB
    grain: np.ndarray  # quantiles of contrast, on a log scale


def loudness(audio: np.ndarray) -> float:
    """The K-weighted RMS of a channel, so mono is as loud as the same sound on both sides."""
    return float(np.sqrt(np.mean(np.square(sosfilt(_K_WEIGHTING, audio.T))))) + 1e-12


def band_position(hertz: np.ndarray) -> np.ndarray:
    """On the ERB scale, from 0 at the lowest band to 1 at the highest."""
    low, high = np.log1p(np.array([LOWEST_HZ, HIGHEST_HZ]) / _ERB_KNEE_HZ)
    return (np.log1p(hertz / _ERB_KNEE_HZ) - low) / (high - low)


def hear(audio: np.ndarray, comparison: Comparison) -> Heard:
    shortest = max(frames for frames, _ in _RISES) * 2 * WIDE.hop
    margins = WIDE.fft_size // 2, max(WIDE.fft_size // 2, shortest + WIDE.fft_size - len(audio))
    # Mirrored, since a sound that is cut off would click. A note's first frame is centred on its onset.
    padded = np.pad(audio.T / np.float32(loudness(audio)), ((0, 0), margins), mode="reflect")
    power = np.square(np.abs(_TRANSFORM.inner_stft(padded))) @ _filters() + 1
    return Heard(
        colour=10 * np.log10(_pooled(power, power.shape[1], 2).mean(0)),
        course=comparison.course(_pooled(power, 1, 4)),
        grain=as_heard(np.concatenate([*map(_quantiles, _contrasts(power))])),
    )


def differences(first: Heard, second: Heard, comparison: Comparison) -> dict[str, float]:
    """Each aspect's RMS difference, and the `distance`: 0 for one sound, and about 1 for unrelated ones.

    A band counts by how far it stands over the floor, in either sound.
    """
    audible = np.maximum(first.colour, second.colour) + 1e-9

    def apart(ours: np.ndarray, theirs: np.ndarray) -> float:
        squares = np.square(ours[: len(theirs)] - theirs[: len(ours)]).mean(0)
        return float(np.sqrt(np.average(squares, weights=audible.reshape(len(squares), -1).mean(1))))

    aspects = {
        "colour_db": apart(first.colour, second.colour),
        "course_db": apart(first.course, second.course),
        "grain_db": apart(first.grain, second.grain),
    }
    shares = np.divide([*aspects.values()], comparison.units)
    return {"distance": float(np.sqrt(np.average(np.square(shares), weights=_WEIGHTS)))} | aspects


@cache
def _filters() -> np.ndarray:
    """(bins, BANDS) triangles, which give a band's power in units of the floor."""
    places = band_position(np.arange(WIDE.bins) * WIDE.bin_hz) * (BANDS - 1)
    whole = WIDE.fft_size * np.square(_TRANSFORM.window).sum() / 2  # of a frame, at a power of 1
    triangles = np.maximum(1 - np.abs(places[:, None] - np.arange(BANDS)), 0)
    return (triangles / whole / 10 ** (_FLOOR_DB / 10)).astype(np.float32)


def _pooled(power: np.ndarray, frames: int, bands: int) -> np.ndarray:
    """The mean of each patch of (channels, frames, bands)."""
    whole = power[:, : power.shape[1] // frames * frames]
    by_time = whole.reshape(len(power), -1, frames, BANDS).mean(2)
    return by_time @ np.eye(BANDS // bands, dtype=np.float32).repeat(bands, axis=0) / bands


def _contrasts(power: np.ndarray) -> Iterator[np.ndarray]:
    """In dB: each patch over the one before it, as in a crackle or a vibrato; and then over those on either
    side of it, as in a harmonic or a bubble."""
    for frames, bands in _RISES:
        yield np.diff(10 * np.log10(_pooled(power, frames, bands)), axis=1)
    for frames, apart in _PEAKS:
        levels = 10 * np.log10(_pooled(power, frames, 1))
        sides = np.pad(levels, ((0, 0), (0, 0), (apart, apart)), mode="reflect")
        yield levels - (sides[..., : -2 * apart] + sides[..., 2 * apart :]) / 2


def _quantiles(contrasts: np.ndarray) -> np.ndarray:
    """(quantiles, regions)"""
    ordered = np.sort(np.moveaxis(contrasts, -1, 0).reshape(BANDS // _REGION, -1))
    return ordered[:, np.round(_QUANTILES * (ordered.shape[1] - 1)).astype(int)].T
