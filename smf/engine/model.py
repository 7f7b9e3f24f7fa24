"""Models and their voices: the C engine, from Python."""

import ctypes
import json
import math
import threading
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smf.audio.mulaw import LEVELS
from smf.audio.writing import check_channels, check_rate
from smf.engine import model_file
from smf.engine.controls import DYNAMICS, GAIN, LIFE, PACES, VIBRATO, Control, check
from smf.engine.native import core, owned
from smf.errors import SmfError, check_seed

_BLOCK_SAMPLES = 16_384  # bounds the memory for controls, and lets Ctrl-C through
_PRECISIONS = "int8", "float32"  # in the order of smf_precision


class Model:
    """A trained instrument. Get one from `load`.

    Attributes:
        controls: what `Voice.render` takes besides gain and life. Each has a name, min, max, default and
            unit, and says whether it is logarithmic.
        sample_rate: of the sound that its voices give unless asked for another, in hertz.
        full_rate: the rate that holds its whole band: 48,000 with a contour, or else `sample_rate`.
        channels: 2 if it has stereo width, or else 1.
        release: the seconds that its slowest whole note takes to fade, or its longest hit lasts; or else 0.
        pace: `rate` if it plays hits, `speed` if it has a cycle, or else None. `Voice.render` takes that too,
            unless one of `controls` has its name.
        keys: of hits, the MIDI key of each sound, by its name.
        title, corners, credits: text from its file, empty where it has none. Bit i of a corner's index
            is control i at its high end.
        precision: of the weights that they play with, 'int8' or 'float32'.
        file_bytes: the `.smf` file that it was loaded from.
    """

    def __init__(self, data: bytes, name: str = "The model", precision: str = "int8") -> None:
        if precision not in _PRECISIONS:
            raise SmfError(f"The precision should be {' or '.join(_PRECISIONS)}, not '{precision}'.")
        engine, reason = core(), ctypes.c_char_p()
        handle = engine.smf_model_load_as(data, len(data), _PRECISIONS.index(precision), ctypes.byref(reason))
        if not handle:
            raise SmfError(f"{name} cannot be played: {(reason.value or b'').decode()}.")
        self._handle = owned(self, handle, engine.smf_model_free)
        self.file_bytes = data
        self.precision = precision
        self.sample_rate: int = engine.smf_model_sample_rate(self._handle)
        self.full_rate: int = engine.smf_model_full_rate(self._handle)
        self.release: float = engine.smf_model_release(self._handle)
        self.channels: int = engine.smf_model_channels(self._handle)
        self.title = _text(engine.smf_model_title(self._handle))
        self.credits = _text(engine.smf_model_credits(self._handle))
        corners = range(engine.smf_model_corner_count(self._handle))
        names = tuple(_text(engine.smf_model_corner(self._handle, corner)) for corner in corners)
        self.corners = names if any(names) else ()
        self.controls = tuple(map(self._control, range(engine.smf_model_control_count(self._handle))))
        self.pace = PACES.get(engine.smf_model_pace(self._handle))
        pads = ((_text(engine.smf_model_key_name(self._handle, key)), key) for key in range(128))
        self.keys = {name: key for name, key in pads if name}
        self._has_notes = self.release > 0 and not self.pace  # whole ones
        self._voices: int = engine.smf_model_voices(self._handle)  # that suit it live
        # In the order that the engine takes them. A control with one of their names stands in its place.
        self._ways = (DYNAMICS, VIBRATO) if self._has_notes else (self.pace,) if self.pace else ()
        taken = {control.name for control in self.controls}
        self._extras = tuple(way for way in self._ways if way.name not in taken)

    def _settable(self) -> tuple[Control, ...]:
        """Its controls, and its pace or its ways of playing a note."""
        return *self.controls, *self._extras

    @property
    def _has_partials(self) -> bool:
        """Whether its notes are played with no network."""
        return b"SPEC" in model_file.read_sections(self.file_bytes) if self._has_notes else False

    def _sounds(self, key: int) -> bool:
        """Whether a MIDI key strikes a hit."""
        return bool(core().smf_model_key_sounds(self._handle, key))

    def cycle(self, **controls: float) -> float:
        """Its cycles a second at these controls and a `speed` of 1, or 0 if it has no cycle."""
        values = {control.name: control.default for control in self.controls}
        values |= {name: float(check(self.controls, name, value)) for name, value in controls.items()}
        row = np.array([*values.values()], np.float32)
        return float(core().smf_model_cycle(self._handle, row.ctypes.data))

    def _control(self, index: int) -> Control:
        stored = core().smf_model_control(self._handle, index)[0]
        # By the shortest decimals that float32 keeps, so that 0.001 comes back as 0.001.
        low, high, default = (float(str(np.float32(end))) for end in (stored.min, stored.max, stored.initial))
        unit = _text(core().smf_model_unit(self._handle, index))
        is_logarithmic = bool(core().smf_model_is_logarithmic(self._handle, index))
        return Control(stored.name.decode(), low, high, default, unit, is_logarithmic)

    def voice(
        self, seed: int = 0, temperature: float = 1.0, *, rate: int | None = None, channels: int = 1
    ) -> "Voice":
        """A new player. One seed gives one sound; below 1, `temperature` makes it purer and duller.

        `rate=48000, channels=2` gives all of a model that has a contour.
        """
        return Voice(self, seed, temperature, rate=rate, channels=channels)

    def facts(self) -> dict[str, Any]:
        """What `smf info --json` says of it."""
        contents = model_file.decode(self.file_bytes)
        try:
            notes = json.loads(core().smf_model_notes(self._handle))
        except (ValueError, RecursionError):
            notes = {}  # the engine does not need them either
        return {
            "format_version": contents.version,
            "sample_rate": self.sample_rate,
            "full_rate": self.full_rate,
            "channels": self.channels,
            "release": round(self.release, 3),
            "title": self.title,
            "corners": list(self.corners),
            "credits": self.credits,
            "controls": [vars(control) for control in self.controls],
            "pace": self.pace and vars(self.pace),
            "keys": self.keys,
            "notes_are": "partials" if self._has_partials else "harmonics" if self._has_notes else None,
            "layers": contents.architecture.layers,
            "hidden": contents.architecture.hidden,
            "density": round(contents.density, 4),
            "bytes": len(self.file_bytes),
            "notes": notes,
        }


class Voice:
    """Plays a model without end, and keeps its state between calls. Get one from `Model.voice`."""

    def __init__(
        self, model: Model, seed: int, temperature: float, *, rate: int | None = None, channels: int = 1
    ) -> None:
        check_sampling(seed, temperature)
        rate = model.sample_rate if rate is None else rate
        check_rate(rate)
        check_channels(channels)
        self._shape = (channels,) * (channels > 1)
        self._model: Model = model  # it must outlive the voice
        self._lock = threading.Lock()
        self._handle = owned(
            self,
            core().smf_voice_new_at(model._handle, int(rate), int(channels), int(seed), temperature),
            core().smf_voice_free,
        )
        self._held: dict[str, np.ndarray] = {
            control.name: np.asarray(control.default, np.float32)
            for control in (LIFE, GAIN, *model._settable())
        }

    def render(self, samples: int, /, **controls: ArrayLike) -> np.ndarray:
        """The next `samples` samples, as float32: (samples,), or (samples, 2) from a stereo voice.

        Each control, `gain`, `life`, the model's `pace`, and for whole notes `dynamics` and `vibrato`, is a
        number or one value a sample. One left out stays where it was. The sound does not depend on how it is
        cut into calls.
        """
        if not isinstance(samples, Integral) or samples < 0:
            raise SmfError(f"The number of samples should be a whole number, 0 or more, not {samples!r}.")
        audio = np.empty((samples, *self._shape), np.float32)
        ways = self._model._ways or (None,)
        render = core().smf_voice_render_notes if self._model._has_notes else core().smf_voice_render_paced
        with self._lock:
            tracks = self._tracks(samples, controls)
            for start in range(0, samples, _BLOCK_SAMPLES):
                block = slice(start, start + _BLOCK_SAMPLES)
                rows = self._rows(tracks, block)
                own = {
                    way: np.ascontiguousarray(tracks[way.name][block]) for way in (LIFE, *self._model._extras)
                }
                pointers = [own[way].ctypes.data if way in own else None for way in (LIFE, *ways)]
                render(self._handle, rows.ctypes.data, *pointers, len(rows), audio[block].ctypes.data)
        audio.T[...] *= tracks[GAIN.name]
        return audio

    def note_on(self, velocity: float = 100, *, key: int | str | None = None) -> None:
        """Strikes a note at the `pitch` of the next `render`. Until the first, a voice is a steady tone.

        A model with whole notes attacks and decays as its instrument does. A model of hits strikes by itself
        until then. Each call strikes one, at the next controls or of the sound with this `key` or name, and
        they ring out. Any other model fades in.
        """
        if not isinstance(velocity, int | float | np.number) or not 1 <= velocity <= 127:
            raise SmfError(f"The velocity should be from 1 to 127, not {velocity!r}.")
        number = self._model.keys.get(key, -1) if isinstance(key, str) else key
        if number is not None and not (isinstance(number, Integral) and self._model._sounds(int(number))):
            known = ", ".join(f"{name} ({own})" for name, own in self._model.keys.items())
            raise SmfError(f"No sound is on the key {key!r}. This model has {known or 'none on keys'}.")
        with self._lock:
            core().smf_voice_key_on(self._handle, -1 if number is None else int(number), float(velocity))

    def note_off(self) -> None:
        """Lets the note go. Once it has faded, the voice is silent until the next."""
        with self._lock:
            core().smf_voice_note_off(self._handle)

    def shape(self, carriers: ArrayLike, /, **controls: ArrayLike) -> np.ndarray:
        """Plays the network's samples, made elsewhere as with ONNX, through the model's output stage.

        `carriers` is at the model's `sample_rate`, with the voice's channels. The result is at its
        `full_rate`.
        """
        carriers = np.ascontiguousarray(carriers, np.float32)
        if not carriers.ndim or carriers.shape[1:] != self._shape or not np.isfinite(carriers).all():
            wanted = "(samples, 2)" if self._shape else "(samples,)"
            raise SmfError(f"The carriers should be finite numbers of shape {wanted}, not {carriers.shape}.")
        if unused := controls.keys() & self._held.keys() - {control.name for control in self._model.controls}:
            raise SmfError(f"shape takes the model's own controls, and not {unused.pop()}.")
        stride = self._model.full_rate // self._model.sample_rate
        audio = np.empty((len(carriers) * stride, *self._shape), np.float32)
        with self._lock:
            rows = self._rows(self._tracks(len(carriers), controls), slice(None))
            core().smf_voice_shape(
                self._handle, rows.ctypes.data, carriers.ctypes.data, len(rows), audio.ctypes.data
            )
        return audio

    def _follow(self, levels: np.ndarray, **controls: ArrayLike) -> np.ndarray:
        """The (samples, 256) logits before each of the given mu-law levels, which stand in for its own."""
        levels = np.ascontiguousarray(levels, np.uint8)
        rows = self._rows(self._tracks(len(levels), controls), slice(None))
        logits = np.empty((len(levels), LEVELS), np.float32)
        core().smf_voice_follow(
            self._handle, rows.ctypes.data, levels.ctypes.data, len(levels), logits.ctypes.data
        )
        return logits

    def _rows(self, tracks: dict[str, np.ndarray], block: slice) -> np.ndarray:
        """(samples, controls), as the engine takes them."""
        return np.ascontiguousarray(
            np.stack([tracks[control.name][block] for control in self._model.controls], axis=1)
        )

    def _tracks(self, samples: int, controls: dict[str, ArrayLike]) -> dict[str, np.ndarray]:
        """One value a sample for each control, gain and life."""
        given = {name: check(self._model._settable(), name, value) for name, value in controls.items()}
        for name, values in given.items():
            if values.shape not in ((), (samples,)):
                raise SmfError(
                    f"{name} should be one number or {samples} of them, but has shape {values.shape}."
                )
        tracks = {name: np.broadcast_to(values, samples) for name, values in (self._held | given).items()}
        if samples:
            self._held = {name: np.asarray(track[-1]) for name, track in tracks.items()}
        return tracks


def _text(data: bytes) -> str:
    return data.decode(errors="replace")


def check_sampling(seed: int, temperature: float) -> None:
    check_seed(seed)
    if not math.isfinite(temperature) or temperature < 0:
        raise SmfError(f"The temperature should be 0 or more, not {temperature}. It is usually 1.")
