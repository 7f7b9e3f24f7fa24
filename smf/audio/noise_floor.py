"""How much noise lies under a sound's harmonics."""

import numpy as np
from scipy import fft
from scipy.signal.windows import blackmanharris

FLOOR_SAMPLES = 4096  # long enough to part the harmonics of the lowest note
_BANDS = 8


def noise_floor_db(audio: np.ndarray) -> float:
    """The level between the harmonics, as a mean over equal bands and over (sounds, samples)."""
    power = np.abs(fft.rfft(audio[:, :FLOOR_SAMPLES] * blackmanharris(FLOOR_SAMPLES))[:, 1:]) ** 2
    bands = power.reshape(len(audio), _BANDS, -1)[:, :-1]  # the top band is where resamplers roll off
    return float(np.mean(10 * np.log10(np.quantile(bands, 0.2, axis=-1) + 1e-20)))
