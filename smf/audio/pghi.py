"""Phase gradient heap integration (Průša, Balazs and Søndergaard, 2017): sound from magnitudes alone."""

from ctypes import CDLL, c_float, c_int, c_size_t, c_void_p
from functools import cache, lru_cache

import numpy as np

from smf.audio.backend import Backend
from smf.support.libraries import open_library

_TOLERANCE = 1e-5  # bins this far below the loudest have no usable gradient


def invert(magnitude: np.ndarray, backend: Backend) -> np.ndarray:
    """The float32 sound, frames × hop samples long, whose `stft` is near a (frames, bins) magnitude."""
    floor = max(float(magnitude.max()) * _TOLERANCE, 1e-30)
    log_magnitude = np.log(np.maximum(magnitude, floor), dtype=np.float32)
    phase = _random_phase(magnitude.shape).copy()
    _integrate(log_magnitude, *backend.phase_gradients(log_magnitude), np.log(floor) + 1e-3, phase)
    spectrogram = np.empty(magnitude.shape, np.complex64)
    spectrogram.real, spectrogram.imag = magnitude * np.cos(phase), magnitude * np.sin(phase)
    return backend.istft(spectrogram).astype(np.float32)


@lru_cache(maxsize=1)
def _random_phase(shape: tuple[int, ...]) -> np.ndarray:
    """For the bins that are left out, so that a flat floor becomes faint noise and not a click train."""
    return np.random.default_rng(0).uniform(0, 2 * np.pi, shape).astype(np.float32)


def _integrate(
    level: np.ndarray, along_time: np.ndarray, along_frequency: np.ndarray, floor: float, phase: np.ndarray
) -> None:
    """Overwrites `phase`, a contiguous (frames, bins) float32 array, wherever `level` is above `floor`."""
    arrays = [np.ascontiguousarray(array, np.float32) for array in (level, along_time, along_frequency)]
    pointers = (array.ctypes.data for array in arrays)
    if _library().smf_integrate_phase(*level.shape, *pointers, floor, arrays[0].max(), phase.ctypes.data):
        raise MemoryError


@cache
def _library() -> CDLL:
    arguments = [c_size_t] * 2 + [c_void_p] * 3 + [c_float, c_float, c_void_p]
    return open_library("smf.audio", {"smf_integrate_phase": (c_int, arguments)})
