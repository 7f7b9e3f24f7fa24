"""Draws a spectrogram, on one colour scale wherever it appears."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from smf.audio import SAMPLE_RATE
from smf.audio.stft import DB_PER_UNIT, FFT_SIZE, inner_stft, to_log


def draw_spectrogram(axes: Axes, audio: np.ndarray, rate: int = SAMPLE_RATE) -> AxesImage:
    """Seconds across and kHz up. 0 dB is a sine at the standard level."""
    decibels = (to_log(inner_stft(np.pad(audio, (0, max(0, FFT_SIZE - len(audio)))))).T - 1) * DB_PER_UNIT
    extent = 0, len(audio) / rate, 0, rate / 2000
    return axes.imshow(decibels, origin="lower", aspect="auto", extent=extent, cmap="magma", vmin=-70, vmax=0)
