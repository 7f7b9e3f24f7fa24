"""For a texture's GRU that has no cues, as in runs from before `rnn.cues`."""

from functools import cache

import numpy as np

from smf.audio.framing import NARROW
from smf.engine import model_file
from smf.engine.model import Model
from smf.sounds.kind import Fitting
from smf.sounds.space import is_corner

_EVENT_EFFORT, _CLIPS_AN_EFFORT = 5, 2
# The steps are short at first, since a fiftieth can halve the events. Never above 1.1, lest it run away.
_QUIETER = 0.98, 0.95, 0.9, 0.83, 0.75
_LOUDER = 1.02, 1.05, 1.1
# With its bubbles, a GRU's level moves more than its recording's. Turned down to match, it loses them.
_SHARPENED_LEEWAY = 1.3


def fit_feedback_gains(fitting: Fitting) -> np.ndarray:
    """(*sides) gains on the GRU's feedback, at which its level moves as much as its teacher's does.

    It has learned what follows a real event, but when it plays it hears its own, which have other cues. So
    they can run on, and a crackle becomes a clatter, or they can die too soon.
    """
    effort = fitting.effort(_EVENT_EFFORT)
    leeway = _SHARPENED_LEEWAY if fitting.settings.sharpen else 1

    @cache
    def at_gain(gain: float) -> Model:
        return fitting.model(model_file.feedback_section(np.full([2] * fitting.space.axes, gain)))

    def unsteadiness(audio: np.ndarray) -> float:
        return float(np.log(np.square(audio).reshape(-1, 2 * NARROW.hop).mean(1) + 1e-10).std())

    def fit(position: np.ndarray, _: int) -> float:
        clips = _CLIPS_AN_EFFORT * effort * (2 if is_corner(position) else 1)
        wanted, controls = unsteadiness(fitting.takes_near(position, clips)), fitting.space.values(position)

        def played(gain: float) -> float:
            return unsteadiness(at_gain(gain).voice().render(clips * NARROW.clip_samples, **controls))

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

    return fitting.measure("Fitting the events", effort, fit)
