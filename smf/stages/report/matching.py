"""Which recording a model stands for, wherever its controls are. It needs no torch."""

from functools import cache

import numpy as np

from smf.audio.bands import levels_of
from smf.audio.stft import inner_stft
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.run.stages import Stage
from smf.sounds.clips import Clip, spread
from smf.sounds.comparison import Part
from smf.stages.mesh.pad_names import named_for
from smf.stages.report.hearing import differences, hear
from smf.stages.report.recordings import Recordings

Position = tuple[float, float]

_MOST_PARTS, _SHORTLIST = 500, 3


class Matcher:
    """A corner stands for the recording, folder or instrument that it is named for. Its sound chooses only
    among those that the name leaves open."""

    def __init__(self, run: Run, model: Model, recordings: Recordings, seed: int) -> None:
        self.recordings, self._model, self._seed = recordings, model, seed
        self._kind, self._comparison = self.recordings.kind, self.recordings.comparison
        records = run.records()  # a model that is being replaced has other corners than the mesh
        is_current = Stage.RNN in records and records[Stage.RNN].done
        mesh = records[Stage.MESH].results if is_current else {}
        self.corners: list[str] = mesh.get("corners", ["0"] * 4)
        self.names: list[str] = mesh.get("names") or list(model.corners)  # an earlier release may give none
        self.named, self._match = cache(self._named), cache(self._choose)
        self._played: dict[tuple[int, Part | None], np.ndarray] = {}

    def part_at(self, position: Position, velocity: int) -> Part:
        return self._match(corner_at(position), round(self.pitch_at(position)), velocity)

    def position_of(self, corner: int, part: Part) -> Position:
        """The corner's, but for a note's own pitch."""
        second, first = divmod(corner, 2)
        pitches = self._kind.pitches
        return pitches.index(part.clip.pitch) / (len(pitches) - 1) if part.clip.pitch else first, second

    def play(self, corner: int, part: Part) -> np.ndarray:
        """The model's counterpart to a part."""
        if (key := (corner, part if part.clip.pitch else None)) not in self._played:
            controls = at_position(self._model.controls, self.position_of(corner, part))
            self._played[key] = self._comparison.play(self._model, controls, part, self._seed)
        return self._played[key]

    def pitch_at(self, position: Position) -> float:
        """0 for a texture."""
        return self._kind.pitches.start + float(self._kind.classes_at(np.array(position))[0])

    def is_candidate(self, corner: int) -> bool:
        return self.corners[corner].isdecimal()

    def is_recorded(self, corner: int) -> bool:
        """Whether it is what it is named for, and not a variation of it or a recording that has gone."""
        return self._named_for(corner)[1] if self.is_candidate(corner) else bool(self.named(corner))

    def _named_for(self, corner: int) -> tuple[set[Clip], bool]:
        clips = {part.clip for part in self.recordings.parts}
        return named_for(self.names[corner], clips) if self.names else (set(), False)

    def _named(self, corner: int) -> list[Part]:
        if self.is_candidate(corner):
            clips, _ = self._named_for(corner)
            return [part for part in self.recordings.parts if part.clip in clips]
        name = self.corners[corner]
        if name.endswith("/"):
            return [
                each for each in self.recordings.parts if each.clip.file.startswith(name.removeprefix("./"))
            ]
        parts = [each for each in self.recordings.parts if each.clip.file == name]
        return parts or self.recordings.stranger(name, self._kind.corner_pitch(corner))

    def _choose(self, corner: int, pitch: int, velocity: int) -> Part:
        source_of, named = self._comparison.source_of, dict.fromkeys(self.named(corner))
        sources: dict[str, list[Part]] = {source_of(part.clip): [] for part in named}
        for part in dict.fromkeys([*named, *self.recordings.parts]):
            if not named or source_of(part.clip) in sources:
                sources.setdefault(source_of(part.clip), []).append(part)

        def gaps(part: Part) -> tuple[int, bool, int]:
            clip = part.clip
            return abs((clip.pitch or 0) - pitch), part not in named, abs((clip.velocity or 0) - velocity)

        leasts = ((min(map(gaps, parts)), parts) for parts in sources.values())
        parts = [part for least, parts in leasts for part in parts if gaps(part) == least]
        return parts[0] if len(parts) == 1 else self._most_alike(corner, spread(parts, _MOST_PARTS))

    def _most_alike(self, corner: int, parts: list[Part]) -> Part:
        """Colour below 8 kHz, which is quick, draws up a shortlist."""
        kind, comparison = self._kind, self._comparison

        @cache
        def colour(position: Position) -> np.ndarray:
            controls = at_position(self._model.controls, position) | {"life": 0}
            return levels_of(self._model.voice().render(kind.framing.clip_samples, **controls)[None])[0]

        def colour_gap(part: Part) -> float:
            levels = kind.recorded_levels(np.abs(inner_stft(part.clips[len(part.clips) // 2])), part.contour)
            return np.abs(levels - colour(self.position_of(corner, part))).mean()

        def distance(part: Part) -> float:
            audio, _ = self.recordings.kept(part)
            played = comparison.beside(self.play(corner, part)[: len(audio)], audio)
            return differences(hear(played, comparison), hear(audio, comparison), comparison)["distance"]

        return min(sorted(parts, key=colour_gap)[:_SHORTLIST], key=distance)


def corner_at(position: Position) -> int:
    return (position[0] > 0.5) + 2 * (position[1] > 0.5)
