"""The recording to set against a model while it is played. It needs no torch, and reads only the run."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from smf.audio.framing import WIDE
from smf.audio.writing import clip_bytes
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.run.settings import DatasetSettings
from smf.sounds.comparison import USUAL_VELOCITY, Part, resampled
from smf.stages.report.hearing import loudness
from smf.stages.report.matching import Matcher, Position, corner_at
from smf.stages.report.recordings import Recordings


@dataclass(frozen=True)
class Nearest:
    name: str
    wav: bytes  # as loud as the model
    loops: bool


class NearestRecordings:
    def __init__(self, run: Run, model: Model, checked: Callable[[Path], Path] = lambda path: path) -> None:
        """`checked` is given each path before it is read."""
        self._recordings, self._model = Recordings(run, DatasetSettings(), checked), model
        self._matcher, self._lock = Matcher(run, model, self._recordings, 0), threading.Lock()

    def at(self, position: Position, velocity: int = USUAL_VELOCITY) -> Nearest:
        """The nearest corner's recording. A note is that of the nearest pitch and velocity, retuned."""
        comparison = self._recordings.comparison
        with self._lock:
            part = self._matcher.part_at(position, velocity)
            played = self._play(position, velocity, part)
        semitones = self._matcher.pitch_at(position) - (part.clip.pitch or 0)
        audio = resampled(self._recordings.kept(part)[0], WIDE.rate, semitones)
        gain = loudness(comparison.beside(played, audio)) / loudness(audio[: len(played)])
        return Nearest(part.clip.file, clip_bytes(gain * audio, WIDE), comparison.loops)

    def _play(self, position: Position, velocity: int, part: Part) -> np.ndarray:
        """A texture is as loud all over the pad, but a note's loudness goes with its pitch and velocity."""
        if not part.clip.pitch:
            return self._matcher.play(corner_at(position), part)
        asked = replace(part, clip=replace(part.clip, velocity=velocity))
        return self._recordings.comparison.play(
            self._model, at_position(self._model.controls, position), asked, 0
        )
