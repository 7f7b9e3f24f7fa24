"""Signal level."""

import numpy as np

# Clips, mesh sounds and models all sit at −20 dBFS RMS, which leaves room for the peaks of noise.
STANDARD_RMS = 0.1
_KNEE = 0.6


def rms(audio: np.ndarray) -> np.ndarray:
    """Over the last axis."""
    return np.sqrt(np.mean(np.square(audio), axis=-1))


def normalise(audio: np.ndarray) -> np.ndarray:
    """Each sound along the last axis at the standard level, as float32."""
    return (audio * (STANDARD_RMS / np.maximum(rms(audio), 1e-20))[..., None]).astype(np.float32)


def limited(audio: np.ndarray) -> np.ndarray:
    """Rounds off the rare peaks that would pass full scale."""
    over = np.maximum(np.abs(audio) - _KNEE, 0)
    return audio - np.sign(audio) * (over - (0.95 - _KNEE) * np.tanh(over / (0.95 - _KNEE)))
