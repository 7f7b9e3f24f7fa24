"""Keeps a texture's GRU as eventful as the sounds that it was taught.

It has learned what follows a real event, but when it plays it hears its own, which have other cues. So they
can run on, and a crackle becomes a clatter, or they can die too soon. Hearing itself a little more quietly or
loudly cures that.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from smf.audio.framing import Framing
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.support.console import track
from smf.support.parallel import thread_map

# The steps are short at first, since a fiftieth can halve the events. Never above 1.1, lest it run away.
_QUIETER = 0.98, 0.95, 0.9, 0.83, 0.75
_LOUDER = 1.02, 1.05, 1.1
_MOST_SIDE = 5
_CLIPS_A_SIDE = 2


def fit_feedback_gains(
    at_gain: Callable[[float], Model],
    takes_near: Callable[[np.ndarray, int], np.ndarray],
    side: int,
    framing: Framing,
    leeway: float = 1,
) -> np.ndarray:
    """(side, side) gains over the two controls, at which the level moves as much as it does in the takes, or
    up to `leeway` times as much.

    `at_gain` gives the network with one gain. `takes_near` gives (count, samples) about a position.
    """
    side, at_gain = min(max(side, 2), _MOST_SIDE), cache(at_gain)

    def unsteadiness(audio: np.ndarray) -> float:
        return float(np.log(np.square(audio).reshape(-1, 2 * framing.hop).mean(1) + 1e-10).std())

    def fit(cell: tuple[int, ...]) -> float:
        position = np.array(cell) / (side - 1)
        clips = _CLIPS_A_SIDE * side * (2 if (position % 1 == 0).all() else 1)
        wanted = unsteadiness(takes_near(position, clips))

        def played(gain: float) -> float:
            model = at_gain(gain)
            controls = at_position(model.controls, position)
            return unsteadiness(model.voice().render(clips * framing.clip_samples, **controls))

        whole = played(1.0)
        aim = min(max(whole, wanted), leeway * wanted)
        if aim == whole:
            return 1.0
        last, left = 1.0, whole - aim
        for gain in _QUIETER if whole > aim else _LOUDER:
            excess = played(gain) - aim
            if excess * left <= 0:
                return last + (gain - last) * left / (left - excess)
            last, left = gain, excess
        return last if abs(left) < abs(whole - aim) else 1.0

    gains = track(thread_map(fit, np.ndindex(side, side)), "Fitting the events", side**2)
    return np.reshape(list(gains), (side, side))
