"""Draws a spectrogram, on one colour scale wherever it appears."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from smf.audio.framing import NARROW, Framing
from smf.audio.stft import DB_PER_UNIT, inner_stft, to_log


def draw_spectrogram(axes: Axes, audio: np.ndarray, framing: Framing = NARROW) -> AxesImage:
    """Seconds across and kHz up. 0 dB is a sine at the standard level."""
    padded = np.pad(audio, (0, max(0, framing.fft_size - len(audio))))
    decibels = (to_log(inner_stft(padded, framing), framing).T - 1) * DB_PER_UNIT
    extent = 0, len(audio) / framing.rate, 0, framing.rate / 2000
    return axes.imshow(decibels, origin="lower", aspect="auto", extent=extent, cmap="magma", vmin=-70, vmax=0)
