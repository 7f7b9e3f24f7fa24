"""The two performances of the paper's figures 3 and 5."""

from dataclasses import dataclass

import numpy as np

from smf.audio.framing import Framing
from smf.engine.curves import Curve
from smf.engine.model import Model

_CHORD = 0, 4 / 12, 7 / 12, 1  # of the first control's range: a major arpeggio, over an octave
_STEP_SECONDS = 0.5
_SECONDS = 4


@dataclass(frozen=True)
class Gesture:
    controls: dict[str, np.ndarray]  # what moves, one value a sample
    audio: np.ndarray
    framing: Framing


def arpeggio(model: Model, seed: int, framing: Framing) -> Gesture:
    """The first control climbs in steps, then glides back."""
    control = model.controls[0]
    values = [control.min + share * (control.max - control.min) for share in _CHORD]
    values = [round(value) for value in values] if control.name == "pitch" else values
    points = [((index + end) * _STEP_SECONDS, value) for index, value in enumerate(values) for end in (0, 1)]
    return _play(model, control.name, Curve.through([*points, (_SECONDS, control.min)]), seed, framing)


def morph(model: Model, seed: int, framing: Framing) -> Gesture:
    """The second control goes to its far end and back."""
    control = model.controls[1]
    return _play(
        model,
        control.name,
        Curve.through([(0, control.min), (_SECONDS / 2, control.max), (_SECONDS, control.min)]),
        seed,
        framing,
    )


def _play(model: Model, name: str, curve: Curve, seed: int, framing: Framing) -> Gesture:
    controls = {name: curve.at(np.arange(_SECONDS * framing.rate) / framing.rate)}
    return Gesture(
        controls, model.voice(seed, rate=framing.rate).render(_SECONDS * framing.rate, **controls), framing
    )
