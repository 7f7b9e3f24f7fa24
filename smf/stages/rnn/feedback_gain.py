"""Keeps a texture's GRU as eventful as its takes.

It has learned what follows a real event, but when it plays it hears its own, which have other cues. So they
can run on, and a crackle becomes a clatter, or they can die too soon. Hearing itself a little more quietly or
loudly cures that.
"""

from collections.abc import Callable

import numpy as np

from smf.audio.framing import Framing
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.support.parallel import thread_map

TRIED = 1.0, 0.9, 1.1
_LEAST = 0.75
_MOST_SIDE = 5
_CLIPS_A_SIDE = 2


def fit_feedback_gains(
    tried: list[Model], takes_near: Callable[[np.ndarray, int], np.ndarray], side: int, framing: Framing
) -> np.ndarray:
    """(side, side) gains over the two controls, at which the level moves as much as it does in the takes.

    `tried` is one network at each gain of TRIED. `takes_near` gives (count, samples) about a position.
    """
    side = min(max(side, 2), _MOST_SIDE)

    def unsteadiness(audio: np.ndarray) -> float:
        return float(np.log(np.square(audio).reshape(-1, 2 * framing.hop).mean(1) + 1e-10).std())

    def fit(cell: tuple[int, ...]) -> float:
        position = np.array(cell) / (side - 1)
        clips = _CLIPS_A_SIDE * side * (2 if (position % 1 == 0).all() else 1)
        wanted = unsteadiness(takes_near(position, clips))

        def played(model: Model) -> float:
            controls = at_position(model.controls, position)
            return unsteadiness(model.voice().render(clips * framing.clip_samples, **controls))

        whole = played(tried[0])
        other = 1 if whole > wanted else 2
        reach = (played(tried[other]) - whole) / (wanted - whole or 1)
        if reach <= 0:
            return TRIED[0]
        # Never above what was tried: a little more can make it run away.
        return float(np.clip(TRIED[0] + (TRIED[other] - TRIED[0]) / reach, _LEAST, max(TRIED)))

    return np.reshape(list(thread_map(fit, np.ndindex(side, side))), (side, side))
