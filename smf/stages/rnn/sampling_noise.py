"""Finds how much of a pitched model's sampling noise should be heard.

A level drawn from 256 carries far more hiss than a wind instrument has breath. The engine can play the
mean of the softmax plus any share of the draw, its *scatter*. The right share leaves as much noise as the
mesh has. That differs over the mesh: a pure tone wants almost none.
"""

import numpy as np

from smf.audio.purity import FLOOR_SAMPLES, noise_floor_db
from smf.engine.model import Model
from smf.sounds.kind import Fitting

_HALVINGS = 7
_SIDE_FOR_ONE = 3


def fit_scatter(clean: Model, drawn: Model, fitting: Fitting) -> tuple[float, np.ndarray | None]:
    """The scatter, and its (*sides) shares over the controls, from one network with a scatter of 0 and of 1.
    A `scatter_grid` of 1 gives one value for the whole mesh."""

    def match(position: np.ndarray, _: int) -> float:
        # One seed gives both the same draws, so any other scatter's sound is a mix of these two.
        controls = fitting.space.values(position)
        none, whole = (model.voice().render(FLOOR_SAMPLES, **controls) for model in (clean, drawn))
        target, low, high = noise_floor_db(fitting.takes_near(position, 2)), 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (low + high) / 2
            is_noisier = noise_floor_db((none + share * (whole - none))[None]) > target
            low, high = (low, share) if is_noisier else (share, high)
        return (low + high) / 2

    is_one = fitting.settings.scatter_grid == 1 and not fitting.rough
    shares = fitting.measure("Fitting the noise", _SIDE_FOR_ONE if is_one else fitting.effort(64), match)
    return (1.0, shares) if not is_one else (float(np.median(shares)), None)
