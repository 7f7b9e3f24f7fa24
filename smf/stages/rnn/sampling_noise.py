"""Finds how much of a pitched model's sampling noise should be heard.

A level drawn from 256 carries far more hiss than a wind instrument has breath. The engine can play the
mean of the softmax plus any share of the draw, its *scatter*. The right share leaves as much noise as the
mesh has. That differs over the mesh: a pure tone wants almost none.
"""

from collections.abc import Callable

import numpy as np

from smf.audio.purity import FLOOR_SAMPLES, noise_floor_db
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.support.console import track
from smf.support.parallel import thread_map

_HALVINGS = 7
_SIDE_FOR_ONE = 3


def fit_scatter(
    clean: Model, drawn: Model, takes_near: Callable[[np.ndarray], np.ndarray], side: int, quiet: bool = False
) -> tuple[float, np.ndarray | None]:
    """The scatter, and its (side, side) shares over the two controls, from one network with a scatter of 0
    and of 1. A side of 1 gives one value for the whole mesh.

    `takes_near` gives (n, samples) of the mesh's sound about a position.
    """

    measured = side if side > 1 else _SIDE_FOR_ONE

    def match(cell: tuple[int, ...]) -> float:
        position = np.array(cell) / (measured - 1)
        # One seed gives both the same draws, so any other scatter's sound is a mix of these two.
        none, whole = (
            each.voice().render(FLOOR_SAMPLES, **at_position(each.controls, position))
            for each in (clean, drawn)
        )
        target, low, high = noise_floor_db(takes_near(position)), 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (low + high) / 2
            low, high = (
                (low, share)
                if noise_floor_db((none + share * (whole - none))[None]) > target
                else (share, high)
            )
        return (low + high) / 2

    matches = thread_map(match, np.ndindex(measured, measured))
    shares = np.reshape(list(track(matches, "Fitting the noise", measured**2, quiet)), (measured, measured))
    return (1.0, shares) if side > 1 else (float(np.median(shares)), None)
