"""Phase gradient heap integration (Průša, Balazs and Søndergaard, 2017): sound from magnitudes alone."""

import numpy as np

from smf import native
from smf.audio.backend import Backend
from smf.audio.stft import STANDARD

_TOLERANCE = 1e-5  # bins this far below the loudest have no usable gradient


def invert(magnitude: np.ndarray, backend: Backend = STANDARD) -> np.ndarray:
    """The float32 sound, frames × hop samples long, whose `stft` is near a (frames, bins) magnitude."""
    floor = max(float(magnitude.max()) * _TOLERANCE, 1e-30)
    log_magnitude = np.log(np.maximum(magnitude, floor), dtype=np.float32)
    # Bins left out keep a random phase, so that a flat floor becomes faint noise and not a click train.
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, magnitude.shape)
    native.integrate_phase(
        log_magnitude, *backend.phase_gradients(log_magnitude), np.log(floor) + 1e-3, phase
    )
    angle = np.remainder(phase, 2 * np.pi).astype(np.float32)
    return backend.istft(magnitude * (np.cos(angle) + 1j * np.sin(angle))).astype(np.float32)
