"""Finds how much of a pitched model's sampling noise should be heard.

A level drawn from 256 carries far more hiss than a wind instrument has breath. The engine can play the
mean of the odds plus any share of the draw; the right share leaves as much noise as the mesh has.
"""

from collections.abc import Callable

import numpy as np

from smf.audio.noise_floor import FLOOR_SAMPLES, noise_floor_db
from smf.runtime.controls import at_setting
from smf.runtime.model import Model

_HALVINGS = 6


def match_scatter(model_with: Callable[[float], Model], takes: np.ndarray, settings: np.ndarray) -> float:
    """By bisection, against (n, samples) takes with their (n, 2) settings."""
    target, low, high = noise_floor_db(takes), 0.0, 1.0
    for _ in range(_HALVINGS):
        scatter = (low + high) / 2
        model = model_with(scatter)
        played = [
            model.voice().render(FLOOR_SAMPLES, **at_setting(model.controls, each)) for each in settings
        ]
        low, high = (low, scatter) if noise_floor_db(np.stack(played)) > target else (scatter, high)
    return (low + high) / 2
