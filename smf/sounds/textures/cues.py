"""Tells the GRU when a texture's events begin: in which zone of frequency, and how large.

Left to itself, a GRU starts an event by a rare draw, whose chance it learns badly. So in training it is cued
with the true onsets. When it plays, the engine cues it from a table of them.
"""

import numpy as np
from scipy import fft
from scipy.signal import find_peaks, lfilter

from smf.audio.framing import NARROW
from smf.engine.model_file import CUE_DECAY, CUE_RUN, CUES
from smf.sounds.textures.flattening import CARRIER_RMS

# After the whole band: each zone's edges in hertz, and the stride at which its power is known.
_ZONES = (0, 700, 16), (700, 1600, 8), (1600, 3500, 4), (3500, 8000, 2)
_SKIRT = 0.3  # of an edge's frequency
_AHEAD = 12  # independent samples whose power is held against that of four times as many before them
_LEAST_RISE = 4  # which plain noise reaches about three times a second, over all zones
_SIZE_UNIT = 5  # of the log of the rise in power
_MOST_EVENTS = 768  # in a node of the table


def find_onsets(carriers: np.ndarray) -> np.ndarray:
    """(clips, samples, CUES) sizes: 0 but just before an event. The samples are a multiple of 16."""
    length = carriers.shape[1]
    spectra, hertz = fft.rfft(carriers), fft.rfftfreq(length, 1 / NARROW.rate)
    sizes = np.zeros((*carriers.shape, CUES), np.float32)
    _mark(sizes[..., 0], np.square(carriers), _AHEAD)
    for zone, (low, high, stride) in enumerate(_ZONES, 1):
        edges = np.outer([low, high], [1 - _SKIRT / 2, 1 + _SKIRT / 2]).ravel() + np.eye(4)[1]
        gains, share = (
            np.interp(hertz, edges, [0, 1, 1, 0]).astype(np.float32),
            2 * (high - low) / NARROW.rate,
        )
        band = fft.ifft((spectra * gains)[:, gains > 0], length // stride) / stride
        _mark(sizes[:, ::stride, zone], np.square(np.abs(band)) * (2 / share), _AHEAD / share / stride)
    return sizes


def cues_of(carriers: np.ndarray) -> np.ndarray:
    """(clips, samples, CUES), as the engine gives them."""
    decay = np.array([1, -CUE_DECAY], np.float32)
    return lfilter(decay[:1], decay, find_onsets(carriers) + 1e-20, axis=1)


def event_node(carriers: np.ndarray) -> np.ndarray:
    """A node of the engine's table, from (clips, samples) end to end."""
    sizes = find_onsets(carriers).reshape(-1, CUES)
    times, zones = np.nonzero(sizes)
    end = times[_MOST_EVENTS] if len(times) > _MOST_EVENTS else len(sizes)
    events = np.tile([float(end), 0, 0], (_MOST_EVENTS, 1))
    events[: len(times)] = np.c_[times, zones, sizes[times, zones]][:_MOST_EVENTS]
    return np.r_[max(0, end - CUE_RUN), events.ravel()]


def _mark(sizes: np.ndarray, power: np.ndarray, span: float) -> None:
    """Both are (clips, steps), and `span` is in those steps."""
    near, far = np.exp(-1 / span), np.exp(-1 / (4 * span))
    ahead = lfilter([1 - near], [1, -near], power[:, ::-1])[:, ::-1]
    first = far * power[:, : round(4 * span)].mean(1, keepdims=True)
    behind = lfilter([0, 1 - far], [1, -far], power, zi=first)[0]
    peaks = find_peaks((ahead / (behind + 1e-9)).ravel(), _LEAST_RISE, distance=3 * span)[0]
    rows, steps = np.divmod(peaks, power.shape[1])
    rises = np.log1p((ahead - behind)[rows, steps] / CARRIER_RMS**2)
    sizes[rows, np.maximum(steps - int(span / 2), 0)] = rises / _SIZE_UNIT
