"""The engine's player, from Python: keys, envelopes and smooth controls, at any sample rate."""

import ctypes
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smf.audio.writing import check_channels, check_rate
from smf.engine.controls import DYNAMICS, GAIN, LIFE, PACES, PAN, VIBRATO, Control, check
from smf.engine.model import Model, check_sampling
from smf.engine.native import core, owned
from smf.errors import SmfError, suggestion

MOST_VOICES = 128
_AFTERTOUCH = 128  # as a controller

# In the order of smf.h, where they follow the room for eight controls.
_FIRST_SETTING, _FIRST_LATER_SETTING, _FIRST_OF_NOTES = 8, 17, 23
_SETTINGS = (
    GAIN,
    Control("hold", 0, 1, 0),
    Control("attack", 0, 30, 0.01),
    Control("release", 0, 30, 0.06),
    Control("glide", 0, 30, 0),
    Control("smoothing", 0, 30, 0.01),
    Control("bend", 0, 127, 2),
    Control("limiter", 0, 1, 0),
)
_LATER_SETTINGS = LIFE, Control("voices", 1, MOST_VOICES, 8), Control("mpe", 0, 1, 0)


class Unasked(float):
    """A default time. Whole notes keep their instrument's own in its place, as they do for None."""


class UnaskedCount(int):
    """A default that gives way to the model's own."""


_VOICES, _ATTACK, _RELEASE = UnaskedCount(8), Unasked(0.01), Unasked(0.06)


@dataclass(frozen=True)
class Keys:
    """How keys are played. Times are in seconds."""

    voices: int = _VOICES
    attack: float | None = _ATTACK
    release: float | None = _RELEASE
    glide: float = 0.0


class Player:
    def __init__(
        self, model: Model, rate: int, keys: Keys, seed: int = 0, temperature: float = 1.0, channels: int = 1
    ) -> None:
        check_rate(rate)
        check_channels(channels)
        check_sampling(seed, temperature)
        if not 1 <= keys.voices <= MOST_VOICES:
            raise SmfError(f"The number of voices should be from 1 to {MOST_VOICES}, not {keys.voices}.")
        voices = model._voices if isinstance(keys.voices, UnaskedCount) else keys.voices
        self.rate, self.channels = rate, channels
        self.model = model  # it must outlive the player
        self.handle = owned(
            self,
            core().smf_player_new_channels(model._handle, rate, channels, voices, int(seed), temperature),
            core().smf_player_free,
        )
        numbered = [
            *enumerate(model.controls),
            *enumerate(_SETTINGS, _FIRST_SETTING),
            *enumerate(_LATER_SETTINGS, _FIRST_LATER_SETTING),
            *((number, pace) for number, pace in PACES.items() if pace == model.pace),
            *enumerate((DYNAMICS, VIBRATO, PAN) if model._has_notes else (), _FIRST_OF_NOTES),
        ]
        self._parameters = {control.name: (number, control) for number, control in reversed(numbered)}
        for name in "attack", "release", "glide":
            if (seconds := getattr(keys, name)) is not None and not isinstance(seconds, Unasked):
                # To the engine, an attack or release of exactly 0 means the instrument's own.
                self.set(name, seconds or (name != "glide") * 1e-6)

    def parameter(self, name: str) -> tuple[int, Control]:
        """The engine's number for a control or setting, and its range."""
        if name not in self._parameters:
            known = ", ".join(str(control) for _, control in reversed(self._parameters.values()))
            raise SmfError(
                f"There is no control '{name}'.{suggestion(name, self._parameters)} There are {known}."
            )
        return self._parameters[name]

    def set(self, name: str, value: float) -> None:
        number, control = self.parameter(name)
        if control in self.model.controls:
            check(self.model.controls, name, value)
        elif not control.min <= value <= control.max:
            raise SmfError(f"{name} should be from {control.min:g} to {control.max:g}, not {value:g}.")
        core().smf_player_set(self.handle, number, value)

    def assign(self, controller: int | str, name: str) -> None:
        """The controller is a number, or 'aftertouch'."""
        if controller != "aftertouch" and controller not in range(120):  # the rest are channel modes
            raise SmfError(f"A MIDI controller's number should be from 0 to 119, not {controller}.")
        number = _AFTERTOUCH if controller == "aftertouch" else int(controller)
        core().smf_player_assign(self.handle, number, self.parameter(name)[0])

    def midi(self, status: int, first: int, second: int) -> None:
        core().smf_player_midi(self.handle, status, first, second)

    def render(self, samples: int, signals: Mapping[str, np.ndarray] | None = None) -> np.ndarray:
        """`signals` override controls, with one value a sample."""
        tracks = {
            name: np.ascontiguousarray(np.broadcast_to(values, samples), np.float32)
            for name, values in (signals or {}).items()
        }
        names = [control.name for control in (*self.model.controls, GAIN)]
        pointers = (ctypes.c_void_p * len(names))(
            *(tracks[name].ctypes.data if name in tracks else None for name in names)
        )
        audio = np.empty((samples, 2) if self.channels > 1 else samples, np.float32)
        core().smf_player_render(self.handle, pointers if tracks else None, samples, audio.ctypes.data)
        return audio

    def release_seconds(self) -> float:
        return core().smf_player_get(self.handle, self.parameter("release")[0]) or self.model.release

    def reset(self, seed: int) -> None:
        core().smf_player_reset(self.handle, seed)

    def latency(self) -> int:
        """In samples."""
        return core().smf_player_latency(self.handle)

    def has_ended(self) -> bool:
        """Whether it will be silent until its next key."""
        return bool(core().smf_player_has_ended(self.handle))

    def bent_too_far(self) -> bool:
        return bool(core().smf_player_bent_too_far(self.handle))
