"""Models and their voices: the C engine, from Python."""

import ctypes
import json
import math
import threading
import weakref
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smf.audio.mulaw import LEVELS
from smf.errors import SmfError, check_seed
from smf.native import core
from smf.run import Run
from smf.runtime import model_file
from smf.runtime.controls import GAIN, Control, check

_BLOCK_SAMPLES = 16_384  # bounds the memory for controls, and lets Ctrl-C through


class Model:
    """A trained instrument. Get one from `load`.

    Attributes:
        controls: what `Voice.render` takes besides `gain`, each with `name`, `min`, `max` and `default`.
        sample_rate: of the sound that its voices give, in hertz.
    """

    def __init__(self, data: bytes, name: str = "The model") -> None:
        engine, reason = core(), ctypes.c_char_p()
        self._handle: int = engine.smf_model_load(data, len(data), ctypes.byref(reason))
        if not self._handle:
            raise SmfError(f"{name} cannot be played: {(reason.value or b'').decode()}.")
        weakref.finalize(self, engine.smf_model_free, self._handle).atexit = False
        self._data = data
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

    def _facts(self) -> dict[str, Any]:
        version, architecture = model_file.describe(self._data)
        try:
            notes = json.loads(core().smf_model_notes(self._handle))
        except (ValueError, RecursionError):
            notes = {}  # the engine does not need them either
        return {
            "format_version": version,
            "sample_rate": self.sample_rate,
            "controls": [vars(control) for control in self.controls],
            "layers": architecture.layers,
            "hidden": architecture.hidden,
            "bytes": len(self._data),
            "notes": notes,
        }


class Voice:
    """Plays a model without end, and keeps its state between calls. Get one from `Model.voice`."""

    def __init__(self, model: Model, seed: int, temperature: float) -> None:
        check_seed(seed)
        if not math.isfinite(temperature) or temperature < 0:
            raise SmfError(f"The temperature should be 0 or more, not {temperature}. It is usually 1.")
        self._model: Model = model  # it must outlive the voice
        self._lock = threading.Lock()
        self._handle: int = core().smf_voice_new(model._handle, int(seed), temperature)
        if not self._handle:
            raise MemoryError
        weakref.finalize(self, core().smf_voice_free, self._handle).atexit = False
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


def load(source: str | Path) -> Model:
    """Opens a `.smf` file, or the model of a run folder."""
    path = Path(source).expanduser()
    if path.is_dir():
        run = Run(path)
        if not run.model.is_file():
            cure = (
                f"Finish it with: smf build SOURCE {path}" if run.exists() else "Give a .smf file or a run."
            )
            raise SmfError(f"{path} holds no model. {cure}")
        path = run.model
    try:
        if path.stat().st_size > model_file.LARGEST_BYTES or not path.is_file():
            raise SmfError(f"{path} is not a model: no model is over {model_file.LARGEST_BYTES >> 20} MB.")
        return Model(path.read_bytes(), str(path))
    except OSError as error:
        raise SmfError(
            f"Cannot read the model {path}: {error.strerror}. Give a .smf file or a run."
        ) from error
