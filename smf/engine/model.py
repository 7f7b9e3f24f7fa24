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
from smf.engine import model_file
from smf.engine.controls import GAIN, Control, check
from smf.engine.native import core, owned
from smf.errors import SmfError, check_seed

_BLOCK_SAMPLES = 16_384  # bounds the memory for controls, and lets Ctrl-C through
_PRECISIONS = "int8", "float32"  # in the order of smf_precision


class Model:
    """A trained instrument. Get one from `load`.

    Attributes:
        controls: what `Voice.render` takes besides `gain`, each with `name`, `min`, `max` and `default`.
        sample_rate: of the sound that its voices give, in hertz.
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
        self.file_bytes, self.precision = data, precision
        self.sample_rate: int = engine.smf_model_sample_rate(self._handle)
        structs = (
            engine.smf_model_control(self._handle, i)[0]
            for i in range(engine.smf_model_control_count(self._handle))
        )
        self.controls = tuple(
            Control(each.name.decode(), each.min, each.max, each.initial) for each in structs
        )

    def voice(self, seed: int = 0, temperature: float = 1.0) -> "Voice":
        """A new player. One seed gives one sound; below 1, `temperature` makes it purer and duller."""
        return Voice(self, seed, temperature)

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
            "controls": [vars(control) for control in self.controls],
            "layers": contents.architecture.layers,
            "hidden": contents.architecture.hidden,
            "bytes": len(self.file_bytes),
            "notes": notes,
        }


class Voice:
    """Plays a model without end, and keeps its state between calls. Get one from `Model.voice`."""

    def __init__(self, model: Model, seed: int, temperature: float) -> None:
        check_sampling(seed, temperature)
        self._model: Model = model  # it must outlive the voice
        self._lock = threading.Lock()
        self._handle = owned(
            self, core().smf_voice_new(model._handle, int(seed), temperature), core().smf_voice_free
        )
        self._held: dict[str, np.ndarray] = {
            control.name: np.asarray(control.default, np.float32) for control in (*model.controls, GAIN)
        }

    def render(self, samples: int, /, **controls: ArrayLike) -> np.ndarray:
        """The next `samples` samples, as float32. The sound does not depend on how it is cut into calls.

        Each control, and `gain`, is a number or one value a sample. One left out stays where it was.
        """
        if not isinstance(samples, Integral) or samples < 0:
            raise SmfError(f"The number of samples should be a whole number, 0 or more, not {samples!r}.")
        audio = np.empty(samples, np.float32)
        with self._lock:
            *columns, gain = self._tracks(samples, controls)
            for start in range(0, samples, _BLOCK_SAMPLES):
                rows = np.stack([column[start : start + _BLOCK_SAMPLES] for column in columns], axis=1)
                rows = np.ascontiguousarray(rows)
                core().smf_voice_render(self._handle, rows.ctypes.data, len(rows), audio[start:].ctypes.data)
        audio *= gain
        return audio

    def _follow(self, levels: np.ndarray, **controls: ArrayLike) -> np.ndarray:
        """The (samples, 256) logits before each of the given mu-law levels, which stand in for its own."""
        levels = np.ascontiguousarray(levels, np.uint8)
        rows = np.ascontiguousarray(np.stack(self._tracks(len(levels), controls)[:-1], axis=1))
        logits = np.empty((len(levels), LEVELS), np.float32)
        core().smf_voice_follow(
            self._handle, rows.ctypes.data, levels.ctypes.data, len(levels), logits.ctypes.data
        )
        return logits

    def _tracks(self, samples: int, controls: dict[str, ArrayLike]) -> list[np.ndarray]:
        """One value a sample for each control in order, then for gain."""
        given = {name: check(self._model.controls, name, value) for name, value in controls.items()}
        for name, values in given.items():
            if values.shape not in ((), (samples,)):
                raise SmfError(
                    f"{name} should be one number or {samples} of them, but has shape {values.shape}."
                )
        tracks = {name: np.broadcast_to(values, samples) for name, values in (self._held | given).items()}
        if samples:
            self._held = {name: np.asarray(track[-1]) for name, track in tracks.items()}
        return list(tracks.values())


def check_sampling(seed: int, temperature: float) -> None:
    check_seed(seed)
    if not math.isfinite(temperature) or temperature < 0:
        raise SmfError(f"The temperature should be 0 or more, not {temperature}. It is usually 1.")
