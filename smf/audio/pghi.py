"""Phase gradient heap integration (Průša, Balazs and Søndergaard, 2017): sound from magnitudes alone."""

from functools import lru_cache

import numpy as np

from smf import native
from smf.audio.backend import Backend
from smf.audio.stft import STANDARD

_TOLERANCE = 1e-5  # bins this far below the loudest have no usable gradient


def invert(magnitude: np.ndarray, backend: Backend = STANDARD) -> np.ndarray:
    """The float32 sound, frames × hop samples long, whose `stft` is near a (frames, bins) magnitude."""
    floor = max(float(magnitude.max()) * _TOLERANCE, 1e-30)
    log_magnitude = np.log(np.maximum(magnitude, floor), dtype=np.float32)
    phase = _random_phase(magnitude.shape).copy()
    native.integrate_phase(
        log_magnitude, *backend.phase_gradients(log_magnitude), np.log(floor) + 1e-3, phase
    )
    spectrogram = np.empty(magnitude.shape, np.complex64)
    spectrogram.real, spectrogram.imag = magnitude * np.cos(phase), magnitude * np.sin(phase)
    return backend.istft(spectrogram).astype(np.float32)


@lru_cache(maxsize=1)
def _random_phase(shape: tuple[int, ...]) -> np.ndarray:
    """For the bins that are left out, so that a flat floor becomes faint noise and not a click train."""
    return np.random.default_rng(0).uniform(0, 2 * np.pi, shape).astype(np.float32)
