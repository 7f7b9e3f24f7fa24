"""Phase gradient heap integration (Průša, Balazs and Søndergaard, 2017): sound from magnitudes alone."""

import numpy as np

from smf import native
from smf.audio.stft import BINS, FFT_SIZE, GAMMA, HOP_SAMPLES, istft

_TOLERANCE = 1e-5  # bins this far below the loudest have no usable gradient


def phase_gradients(log_magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Radians a frame and radians a bin, from the natural log of a periodic (frames, bins) magnitude."""
    ratio = HOP_SAMPLES * FFT_SIZE / GAMMA
    mirrored = np.pad(log_magnitude, ((0, 0), (1, 1)), mode="reflect")  # a real sound's spectrum is even
    across_bins = (mirrored[:, 2:] - mirrored[:, :-2]) / 2
    across_frames = (np.roll(log_magnitude, -1, axis=0) - np.roll(log_magnitude, 1, axis=0)) / 2
    carrier = 2 * np.pi * HOP_SAMPLES * np.arange(BINS) / FFT_SIZE
    return ratio * across_bins + carrier, -across_frames / ratio


def invert(magnitude: np.ndarray) -> np.ndarray:
    """The float32 sound, frames × hop samples long, whose `stft` is near a (frames, bins) magnitude."""
    floor = max(float(magnitude.max()) * _TOLERANCE, 1e-30)
    log_magnitude = np.log(np.maximum(magnitude, floor), dtype=np.float32)
    # Bins left out keep a random phase, so that a flat floor becomes faint noise and not a click train.
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, magnitude.shape)
    native.integrate_phase(log_magnitude, *phase_gradients(log_magnitude), np.log(floor) + 1e-3, phase)
    angle = np.remainder(phase, 2 * np.pi).astype(np.float32)
    return istft(magnitude * (np.cos(angle) + 1j * np.sin(angle))).astype(np.float32)
