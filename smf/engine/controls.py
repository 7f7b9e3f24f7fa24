"""A model's controls, and the check that values for them make sense."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smf.errors import SmfError, suggestion

_ROUNDING = 1e-5  # of the range: a ramp to the very end may overshoot by this much


@dataclass(frozen=True)
class Control:
    name: str
    min: float
    max: float
    default: float
    unit: str = ""
    logarithmic: bool = False  # equal ratios are equal moves, so `min` must be above 0

    def __str__(self) -> str:
        return f"{self.name} ({self.min:g} to {self.max:g} {self.unit}".rstrip() + ")"

    def position(self, value: Any) -> Any:
        """The share of the way from `min` to `max`, of a number or an array."""
        if self.logarithmic:
            return np.log(value / self.min) / math.log(self.max / self.min)
        return (value - self.min) / (self.max - self.min)

    def value(self, position: Any) -> Any:
        """The inverse of `position`."""
        if self.logarithmic:
            return self.min * (self.max / self.min) ** position
        return self.min + (self.max - self.min) * position


GAIN = Control("gain", 0, 100, 1)
LIFE = Control("life", 0, 2, 1)  # scales a contour's motion
RATE = Control("rate", 0, 50, 2, "Hz")  # of hits that strike by themselves
SPEED = Control("speed", 0.25, 4, 1, logarithmic=True)  # of a cycle
DYNAMICS = Control("dynamics", 0, 2, 1)  # from a held note's softest layer to its loudest; 1 is as struck
VIBRATO = Control("vibrato", 0, 200, 0, "cents")
PAN = Control("pan", -1, 1, 0)
PACES = {20: RATE, 21: SPEED}  # by their numbers in smf.h


def at_position(controls: Sequence[Control], position: Iterable[Any]) -> dict[str, Any]:
    """Values by name, from each control's share of its range."""
    return {control.name: control.value(share) for control, share in zip(controls, position, strict=True)}


def check(controls: Sequence[Control], name: str, value: Any) -> np.ndarray:
    """`value` as a float32 array, if it is in range for the control, gain or life that is named."""
    known = {control.name: control for control in (*controls, GAIN)}
    known.setdefault(LIFE.name, LIFE)
    listing = f"This model takes {', '.join(map(str, known.values()))}."
    if name not in known:
        raise SmfError(f"There is no control '{name}'.{suggestion(name, known)} {listing}")
    try:
        values = np.asarray(value, dtype=np.float32)
    except (TypeError, ValueError):
        raise SmfError(f"{name} should be a number or an array of numbers, not {value!r:.60}.") from None
    control = known[name]
    slack = _ROUNDING * (control.max - control.min)
    inside = (values >= control.min - slack) & (values <= control.max + slack)
    if not inside.all():
        raise SmfError(f"{name}={values[~inside].flat[0]:g} is out of range. {listing}")
    return values
