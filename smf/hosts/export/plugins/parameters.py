"""What a host shows and automates. Saved projects hold the order and the symbols, so add only at the end."""

from dataclasses import dataclass
from typing import Literal

from smf.engine.controls import Control
from smf.engine.model import Model
from smf.engine.player import MOST_VOICES, Keys


@dataclass(frozen=True)
class Parameter:
    symbol: str
    name: str
    unit: str
    min: float
    max: float
    default: float
    moves: str  # the engine's parameter, or one of description.h, as C
    scale: Literal["plain", "percent", "milliseconds", "decibels", "whole", "switch"] = "plain"


def parameters_of(model: Model) -> list[Parameter]:
    """Every model has the same settings, even those that do nothing for its kind."""
    attack, release = (0 if model.release else 1000 * (each or 0) for each in (Keys.attack, Keys.release))
    settings = [
        Parameter("gain", "Gain", "dB", -60, 20, 0, "SMF_GAIN", "decibels"),
        Parameter("life", "Life", "%", 0, 200, 100, "SMF_LIFE", "percent"),
        Parameter("attack", "Attack", "ms", 0, 4000, attack, "SMF_ATTACK", "milliseconds"),
        Parameter("release", "Release", "ms", 0, 8000, release, "SMF_RELEASE", "milliseconds"),
        Parameter("glide", "Glide", "ms", 0, 2000, 0, "SMF_GLIDE", "milliseconds"),
        Parameter("voices", "Voices", "", 1, MOST_VOICES, Keys.voices, "SMF_VOICES", "whole"),
        Parameter("hold", "Hold", "", 0, 1, 0, "SMF_HOLD", "switch"),
        Parameter("bend", "Bend range", "semitones", 0, 48, 2, "SMF_BEND_RANGE", "whole"),
        Parameter("mpe", "MPE", "", 0, 1, 0, "SMF_MPE", "switch"),
        Parameter("variation", "Variation", "", 0, 99, 0, "PLUGIN_VARIATION", "whole"),
    ]
    taken = {each.symbol for each in settings}
    return [_control(each, index, taken) for index, each in enumerate(model.controls)] + settings


def _control(control: Control, index: int, taken: set[str]) -> Parameter:
    """A control's name holds only a-z, 0-9 and _, but a symbol must also be unique, and start with a-z."""
    is_free = control.name[0].isalpha() and control.name not in taken and not control.name.startswith("lv2_")
    symbol = control.name if is_free else f"control_{index}_{control.name}"
    name = control.name.replace("_", " ").capitalize()
    if (control.min, control.max) == (0, 1):
        return Parameter(symbol, name, "%", 0, 100, 100 * control.default, str(index), "percent")
    if control.name != "pitch":
        return Parameter(symbol, name, "", control.min, control.max, control.default, str(index))
    in_tune = min(max(round(control.default), control.min), control.max)
    return Parameter(symbol, name, "semitones", control.min, control.max, in_tune, str(index))
