"""How clean a steady tone is: its clicks, and the noise under its harmonics."""

import numpy as np
from scipy import fft
from scipy.signal import find_peaks
from scipy.signal.windows import blackmanharris

_OVER_NOISE = 9  # times the RMS of what differs from one period to the next. Noise alone never reaches 6
_AUDIBLE = 0.03  # of the tone's RMS

FLOOR_SAMPLES = 4096  # long enough to part the harmonics of the lowest note
_BANDS = 8


def clicks_a_second(audio: np.ndarray, period: float, rate: int) -> float:
    """A click is a lone sample that is far from the one a period earlier. `period` is in samples."""
    delay = np.exp(-2j * np.pi * period * fft.rfftfreq(len(audio)))
    edge = round(period) + rate // 20  # where the transform wraps, and where the tone fades in
    change = np.abs(audio - fft.irfft(fft.rfft(audio) * delay, len(audio)))[edge:-edge]
    least = max(_OVER_NOISE * 1.48 * np.median(change), _AUDIBLE * audio.std())
    # Each shows twice: as itself, and a period later.
    return len(find_peaks(change, height=least, distance=2 * period + 8)[0]) * rate / len(change)


def noise_floor_db(audio: np.ndarray) -> float:
    """The level between the harmonics, as a mean over equal bands and over (sounds, samples)."""
    power = np.abs(fft.rfft(audio[:, :FLOOR_SAMPLES] * blackmanharris(FLOOR_SAMPLES))[:, 1:]) ** 2
    bands = power.reshape(len(audio), _BANDS, -1)[:, :-1]  # the top band is where resamplers roll off
    return float(np.mean(10 * np.log10(np.quantile(bands, 0.2, axis=-1) + 1e-20)))
