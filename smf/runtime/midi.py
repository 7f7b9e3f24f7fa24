"""Turns a MIDI file into curves for one voice: the latest key that is still held sounds."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import mido
import numpy as np

from smf.console import warn
from smf.errors import SmfError
from smf.runtime.controls import Control
from smf.runtime.curves import Curve

_ATTACK_SECONDS = 0.01
_RELEASE_SECONDS = 0.06
_WHEEL_SECONDS = 0.01  # wheels move in steps, which would be heard
_BEND_SEMITONES = 2.0
_DRUM_CHANNEL = 9

_MOD_WHEEL, _DATA_ENTRY, _VOLUME, _EXPRESSION, _SUSTAIN = 1, 6, 7, 11, 64
_PARAMETER_LSB, _PARAMETER_MSB = 100, 101
_SILENCERS = 120, 123


class _Ramps:
    """Builds a curve from moves, each of which sets out from wherever the last one had got to."""

    def __init__(self, value: float) -> None:
        self._points = [(0.0, value)]

    def move(self, time: float, value: float, seconds: float) -> None:
        end, target = self._points[-1]
        if value == target:
            return
        current = target
        if end > time:
            start, origin = self._points[-2]
            current = origin + (target - origin) * (time - start) / (end - start)
            self._points.pop()
        self._points += [(time, current), (time + seconds, value)]

    def curve(self) -> Curve:
        return Curve.through(self._points)


class _Channel:
    def __init__(self) -> None:
        self.controllers = {_VOLUME: 127, _EXPRESSION: 127}
        self.bend, self.bend_semitones = 0.0, _BEND_SEMITONES

    def control(self, number: int, value: int) -> None:
        self.controllers[number] = value
        selected = self.controllers.get(_PARAMETER_MSB), self.controllers.get(_PARAMETER_LSB)
        if number == _DATA_ENTRY and selected == (0, 0):
            self.bend_semitones = value


class _Keyboard:
    """Which key sounds, as messages arrive."""

    def __init__(self) -> None:
        self.channels: dict[int, _Channel] = defaultdict(_Channel)
        self._down: list[Any] = []  # note-on messages, oldest first
        self._pedalled: Any = None

    def sounding(self) -> Any:
        return self._down[-1] if self._down else self._pedalled

    def take(self, message: Any) -> None:
        channel = self.channels[message.channel]
        if message.type == "note_on" and message.velocity:
            self._down.append(message)
            self._pedalled = None
        elif message.type in ("note_on", "note_off"):
            key = next(
                (k for k in self._down if (k.channel, k.note) == (message.channel, message.note)), None
            )
            if key is not None:
                self._down = [each for each in self._down if each is not key]
                if channel.controllers.get(_SUSTAIN, 0) >= 64:
                    self._pedalled = key
        elif message.type == "pitchwheel":
            channel.bend = message.pitch / (8191 if message.pitch > 0 else 8192)
        elif message.type == "control_change":
            channel.control(message.control, message.value)
            silenced = message.control in _SILENCERS
            if silenced:
                self._down = [key for key in self._down if key.channel != message.channel]
            lifted = silenced or (message.control == _SUSTAIN and message.value < 64)
            if lifted and self._pedalled is not None and self._pedalled.channel == message.channel:
                self._pedalled = None


def read_midi(
    path: Path, controls: Sequence[Control], resting: Mapping[str, float], transpose: int = 0
) -> dict[str, Curve]:
    """Curves for the first two controls and gain. `resting` has where the controls stand until moved.

    Keys and bend set `pitch`; where there is none, keys only open the gain and bend moves the first control.
    """
    first, second = controls[0], controls[-1]
    keyboard, gain, wheel = _Keyboard(), _Ramps(0.0), _Ramps(resting[second.name])
    lead: _Ramps | None = None
    last_key, time, bent_too_far = None, 0.0, False
    for time, message in _messages(path):
        keyboard.take(message)
        if message.is_cc(_MOD_WHEEL):
            turned = second.min + (second.max - second.min) * message.value / 127
            wheel.move(time, turned, _WHEEL_SECONDS if time else 0)
        key = keyboard.sounding()
        if key is None:
            gain.move(time, 0, _RELEASE_SECONDS)
            continue
        channel = keyboard.channels[key.channel]
        if first.name == "pitch":
            _check_note(path, key.note + transpose, time, first)
            wanted = key.note + transpose + channel.bend * channel.bend_semitones
            bent_too_far |= not first.min <= wanted <= first.max
        else:
            wanted = resting[first.name] + channel.bend * (first.max - first.min) / 2
        value = float(np.clip(wanted, first.min, first.max))
        lead = lead or _Ramps(value)
        lead.move(time, value, _WHEEL_SECONDS if key is last_key else 0)
        # General MIDI's law: 40 log(value / 127) dB for each of the three.
        loudness = key.velocity * channel.controllers[_VOLUME] * channel.controllers[_EXPRESSION] / 127**3
        gain.move(time, loudness**2, _ATTACK_SECONDS)
        last_key = key
    if lead is None:
        raise SmfError(f"{path} holds no notes.")
    if bent_too_far:
        warn(f"{path} bends past the ends of {first}, and is held at them.")
    gain.move(time, 0, _RELEASE_SECONDS)
    return {second.name: wheel.curve(), first.name: lead.curve(), "gain": gain.curve()}


def _check_note(path: Path, note: int, time: float, pitch: Control) -> None:
    if not pitch.min <= note <= pitch.max:
        raise SmfError(
            f"{path} plays note {note} at {time:.2f} s, outside this model's {pitch}. Try --transpose."
        )


def _messages(path: Path) -> Iterator[tuple[float, Any]]:
    """Channel messages with their time in seconds, then one that lets go of nothing at the file's end."""
    try:
        messages = list(mido.MidiFile(path))
    except (
        OSError,
        EOFError,
        ValueError,
        TypeError,
        IndexError,
        ZeroDivisionError,
        mido.KeySignatureError,
    ) as error:
        raise SmfError(
            f"Cannot read {path} as a MIDI file of type 0 or 1: {str(error) or 'it is cut short'}."
        ) from error
    # General MIDI keeps drums on channel 10, where a key is not a pitch.
    has_tune = any(each.type == "note_on" and each.channel != _DRUM_CHANNEL for each in messages)
    time = 0.0
    for message in messages:
        time += message.time
        if (
            not message.is_meta
            and hasattr(message, "channel")
            and not (has_tune and message.channel == _DRUM_CHANNEL)
        ):
            yield time, message
    yield time, mido.Message("aftertouch")
