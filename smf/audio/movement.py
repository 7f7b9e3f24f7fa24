"""How a sound's level moves in time."""

import numpy as np

from smf.audio.bands import band_filters
from smf.audio.framing import NARROW, Framing

DEPTH = 0.01  # a band counts as silent this far below its own mean power


def band_envelopes(magnitude: np.ndarray, depth: float = DEPTH, framing: Framing = NARROW) -> np.ndarray:
    """(..., frames, bands) in dB about each band's mean power, from a (..., frames, bins) magnitude."""
    power = np.square(magnitude) @ band_filters(framing)
    return 10 * np.log10(power / (power.mean(-2, keepdims=True) + 1e-30) + depth)


def flutter(magnitude: np.ndarray, framing: Framing = NARROW) -> np.ndarray:
    """In dB, how much the bands rise and fall together: about 0.6 for hiss, and several for crackle."""
    return band_envelopes(magnitude, framing=framing).mean(-1).std(-1)
