"""Which recording a model stands for, wherever its controls are. It needs no torch."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from smf.audio.bands import levels_of
from smf.audio.framing import NARROW, WIDE
from smf.audio.stft import inner_stft
from smf.audio.writing import clip_bytes
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.run.settings import DatasetSettings
from smf.run.stages import Stage
from smf.sounds.clips import spread
from smf.sounds.comparison import USUAL_VELOCITY, resampled
from smf.sounds.places import Position
from smf.sounds.sound import Clip, Sound
from smf.stages.mesh.corners import is_named, named_for
from smf.stages.report.hearing import differences, hear, loudness
from smf.stages.report.recordings import Recordings

_MOST_PARTS, _SHORTLIST = 500, 3


class Matcher:
    """A corner stands for the recording, folder or instrument that it is named for. Its sound chooses only
    among those that the name leaves open."""

    def __init__(self, run: Run, model: Model, recordings: Recordings, seed: int) -> None:
        self.recordings, self._model, self._seed = recordings, model, seed
        self.space, self._comparison = recordings.kind.space(len(model.controls)), recordings.comparison
        records = run.records()  # a model that is being replaced has other corners than the mesh
        is_current = Stage.RNN in records and records[Stage.RNN].done
        mesh = records[Stage.MESH].results if is_current else {}
        self.corners: list[str] = mesh.get("corners", ["0"] * len(self.space.corners))
        self.names: list[str] = mesh.get("names") or list(model.corners)  # an earlier release may give none
        self.compared = list(range(len(self.corners)))  # the anchors that the report sets beside a recording
        if recordings.kind.places:
            self.corners = self.names = recordings.kind.anchor_names()
            self.compared = sorted(
                {*map(self.space.anchor_at, [*self.space.corners, self.space.corners.mean(0)])}
            )
        self.named, self._match = cache(self._named), cache(self._choose)
        self._played: dict[tuple[int, Sound | None], np.ndarray] = {}

    def part_at(self, position: Position, velocity: int) -> Sound:
        return self._match(self.space.anchor_at(position), round(self.pitch_at(position)), velocity)

    def position_of(self, corner: int, part: Sound) -> Position:
        """The corner's, but for a note's own pitch."""
        (first, *others), pitches = self.space.anchors[corner].tolist(), self.space.pitches
        return pitches.index(part.clip.pitch) / (len(pitches) - 1) if part.clip.pitch else first, *others

    def corner_parts(self) -> list[Sound]:
        return [
            self.part_at(tuple(position), USUAL_VELOCITY) for position in self.space.anchors[self.compared]
        ]

    def play(self, corner: int, part: Sound) -> np.ndarray:
        """The model's counterpart to a part."""
        if (key := (corner, part if part.clip.pitch else None)) not in self._played:
            controls = at_position(self._model.controls, self.position_of(corner, part))
            self._played[key] = self._comparison.play(self._model, controls, part, self._seed)
        return self._played[key]

    def pitch_at(self, position: Position) -> float:
        """0 for a texture."""
        return self.space.pitches.start + float(self.space.classes_at(np.array(position))[0])

    def is_candidate(self, corner: int) -> bool:
        return self.corners[corner].isdecimal()

    def is_recorded(self, corner: int) -> bool:
        """Whether it is what it is named for, and not a variation of it or a recording that has gone."""
        return self._named_for(corner)[1] if self.is_candidate(corner) else bool(self.named(corner))

    def _named_for(self, corner: int) -> tuple[set[Clip], bool]:
        clips = {part.clip for part in self.recordings.parts}
        return named_for(self.names[corner], clips) if self.names else (set(), False)

    def _named(self, corner: int) -> list[Sound]:
        if self.is_candidate(corner):
            clips, _ = self._named_for(corner)
            return [part for part in self.recordings.parts if part.clip in clips]
        name = self.corners[corner]
        if self.space.labelled:
            return [part for part in self.recordings.parts if part.clip.group == name]
        parts = [part for part in self.recordings.parts if is_named(part.clip, name)]
        is_stranger = not parts and not name.endswith("/")
        return self.recordings.stranger(name, self.space.corner_pitch(corner)) if is_stranger else parts

    def _choose(self, corner: int, pitch: int, velocity: int) -> Sound:
        source_of, named = self._comparison.source_of, dict.fromkeys(self.named(corner))
        sources: dict[str, list[Sound]] = {source_of(part.clip): [] for part in named}
        for part in dict.fromkeys([*named, *self.recordings.parts]):
            if not named or source_of(part.clip) in sources:
                sources.setdefault(source_of(part.clip), []).append(part)

        def gaps(part: Sound) -> tuple[int, bool, int]:
            clip = part.clip
            return abs((clip.pitch or 0) - pitch), part not in named, abs((clip.velocity or 0) - velocity)

        leasts = ((min(map(gaps, parts)), parts) for parts in sources.values())
        parts = [part for least, parts in leasts for part in parts if gaps(part) == least]
        return parts[0] if len(parts) == 1 else self._most_alike(corner, spread(parts, _MOST_PARTS))

    def _most_alike(self, corner: int, parts: list[Sound]) -> Sound:
        """Colour below 8 kHz, which is quick, draws up a shortlist."""
        clock, comparison = self.recordings.kind.clock, self._comparison

        @cache
        def colour(position: Position) -> np.ndarray:
            controls = at_position(self._model.controls, position) | {"life": 0}
            return levels_of(self._model.voice().render(NARROW.clip_samples, **controls)[None])[0]

        def colour_gap(part: Sound) -> float:
            levels = clock.levels(np.abs(inner_stft(part.clips[len(part.clips) // 2])), part.contour)
            return np.abs(levels - colour(self.position_of(corner, part))).mean()

        def distance(part: Sound) -> float:
            audio, _ = self.recordings.kept(part)
            played = comparison.beside(self.play(corner, part)[: len(audio)], audio)
            return differences(hear(played, comparison), hear(audio, comparison), comparison)["distance"]

        return min(sorted(parts, key=colour_gap)[:_SHORTLIST], key=distance)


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
        comparison, axes = self._recordings.comparison, len(self._model.controls)
        position = (*position, *[0.0] * axes)[:axes]
        with self._lock:
            part = self._matcher.part_at(position, velocity)
            played = self._play(position, velocity, part)
        semitones = self._matcher.pitch_at(position) - (part.clip.pitch or 0)
        audio = resampled(self._recordings.kept(part)[0], WIDE.rate, semitones)
        gain = loudness(comparison.beside(played, audio)) / loudness(audio[: len(played)])
        return Nearest(part.clip.file, clip_bytes(gain * audio, WIDE), comparison.loops)

    def _play(self, position: Position, velocity: int, part: Sound) -> np.ndarray:
        """A texture is as loud as at its anchor, but a note's loudness goes with its pitch and velocity."""
        if not part.clip.pitch:
            return self._matcher.play(self._matcher.space.anchor_at(position), part)
        asked = replace(part, clip=replace(part.clip, velocity=velocity))
        return self._recordings.comparison.play(
            self._model, at_position(self._model.controls, position), asked, 0
        )
