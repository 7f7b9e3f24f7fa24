"""Keeps a texture's GRU from exciting itself.

It has learned what follows a real event, but when it plays it hears its own, which lack the cues that an
event is ending. So they can run on, and a crackle becomes a clatter. Hearing itself a little more quietly
cures that.
"""

from collections.abc import Callable

import numpy as np

from smf.audio.framing import Framing
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.support.parallel import thread_map

TRIED = 1.0, 0.9
_LEAST = 0.75
_TOLERANCE = 1.1  # of the takes' unsteadiness
_MOST_SIDE = 5
_CLIPS_A_SIDE = 2


def fit_feedback_gains(
    tried: list[Model], takes_near: Callable[[np.ndarray, int], np.ndarray], side: int, framing: Framing
) -> np.ndarray:
    """(side, side) gains over the two controls, at which the level moves no more than it does in the takes.

    `tried` is one network at each gain of TRIED. `takes_near` gives (count, samples) about a position.
    """
    side = min(max(side, 2), _MOST_SIDE)

    def unsteadiness(audio: np.ndarray) -> float:
        return float(np.log(np.square(audio).reshape(-1, 2 * framing.hop).mean(1) + 1e-10).std())

    def fit(cell: tuple[int, ...]) -> float:
        position = np.array(cell) / (side - 1)
        clips = _CLIPS_A_SIDE * side * (2 if (position % 1 == 0).all() else 1)
        whole, less = (
            unsteadiness(
                each.voice().render(clips * framing.clip_samples, **at_position(each.controls, position))
            )
            for each in tried
        )
        excess = whole - _TOLERANCE * unsteadiness(takes_near(position, clips))
        return (
            max(1 - (TRIED[0] - TRIED[1]) * excess / (whole - less), _LEAST)
            if excess > 0 and whole > less
            else 1.0
        )

    return np.reshape(list(thread_map(fit, np.ndindex(side, side))), (side, side))
