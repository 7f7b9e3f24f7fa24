"""Finds how much of a pitched model's sampling noise should be heard.

A level drawn from 256 carries far more hiss than a wind instrument has breath. The engine can play the
mean of the odds plus any share of the draw; the right share leaves as much noise as the mesh has.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.signal.windows import blackmanharris

from smf.runtime.controls import at_setting
from smf.runtime.model import Model

_SAMPLES = 4096  # long enough to part the harmonics of the lowest note
_BANDS = 8
_HALVINGS = 6


def noise_floor_db(audio: np.ndarray) -> float:
    """The level between the harmonics, as a mean over equal bands and over (sounds, samples)."""
    power = np.abs(fft.rfft(audio[:, :_SAMPLES] * blackmanharris(_SAMPLES))[:, 1:]) ** 2
    bands = power.reshape(len(audio), _BANDS, -1)[:, :-1]  # the top band is where resamplers roll off
    return float(np.mean(10 * np.log10(np.quantile(bands, 0.2, axis=-1) + 1e-20)))


def match_scatter(model_with: Callable[[float], Model], takes: np.ndarray, settings: np.ndarray) -> float:
    """By bisection, against (n, samples) takes with their (n, 2) settings."""
    target, low, high = noise_floor_db(takes), 0.0, 1.0
    for _ in range(_HALVINGS):
        scatter = (low + high) / 2
        model = model_with(scatter)
        played = [model.voice().render(_SAMPLES, **at_setting(model.controls, each)) for each in settings]
        low, high = (low, scatter) if noise_floor_db(np.stack(played)) > target else (scatter, high)
    return (low + high) / 2
