"""Counts the clicks in a steady tone."""

import numpy as np
from scipy import fft
from scipy.signal import find_peaks

_OVER_NOISE = 9  # times the RMS of what differs from one period to the next. Noise alone never reaches 6
_AUDIBLE = 0.03  # of the tone's RMS


def clicks_a_second(audio: np.ndarray, period: float, rate: int) -> float:
    """A click is a lone sample that is far from the one a period earlier. `period` is in samples."""
    delay = np.exp(-2j * np.pi * period * fft.rfftfreq(len(audio)))
    edge = round(period) + rate // 20  # where the transform wraps, and where the tone fades in
    change = np.abs(audio - fft.irfft(fft.rfft(audio) * delay, len(audio)))[edge:-edge]
    least = max(_OVER_NOISE * 1.48 * np.median(change), _AUDIBLE * audio.std())
    # Each shows twice: as itself, and a period later.
    return len(find_peaks(change, height=least, distance=2 * period + 8)[0]) * rate / len(change)
