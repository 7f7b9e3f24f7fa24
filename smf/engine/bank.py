"""The output stage's equaliser (c/bank.c), as the training side needs to know it."""

from functools import cache

import numpy as np

from smf.audio.framing import WIDE
from smf.engine.native import core

BANDS = 32
SUBSONIC_HZ = 25  # it passes nothing below
_LOWEST_HZ, _HIGHEST_HZ, _ERB_KNEE_HZ = 50, 20_000, 228.8


def band_position(hertz: np.ndarray) -> np.ndarray:
    """Where each frequency lies among the bands' centres, from 0 to BANDS − 1, evenly on the ERB scale."""
    low, high = np.log1p(np.array([_LOWEST_HZ, _HIGHEST_HZ]) / _ERB_KNEE_HZ)
    return np.clip((np.log1p(hertz / _ERB_KNEE_HZ) - low) / (high - low), 0, 1) * (BANDS - 1)


def bin_hertz(bins: int) -> np.ndarray:
    return np.linspace(0, WIDE.rate / 2, bins)


def band_hertz() -> np.ndarray:
    """(BANDS,) centres."""
    return np.geomspace(_ERB_KNEE_HZ + _LOWEST_HZ, _ERB_KNEE_HZ + _HIGHEST_HZ, BANDS) - _ERB_KNEE_HZ


def triangles_at(hertz: np.ndarray) -> np.ndarray:
    """(points, BANDS) weights that sum to 1 at each point, so they interpolate levels as well as measure
    them."""
    return np.maximum(1 - np.abs(band_position(hertz)[:, None] - np.arange(BANDS)), 0).astype(np.float32)


@cache
def triangles(bins: int) -> np.ndarray:
    return triangles_at(bin_hertz(bins))


def responses(levels: np.ndarray, tops: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """(n, points) power gains at (points,) frequencies, from (n, BANDS) levels in dB and (n,) upper edges."""
    levels, tops, hertz = (np.ascontiguousarray(array, np.float32) for array in (levels, tops, hertz))
    power = np.empty((len(levels), len(hertz)), np.float32)
    core().smf_bank_responses(
        levels.ctypes.data, tops.ctypes.data, len(levels), hertz.ctypes.data, len(hertz), power.ctypes.data
    )
    return power
