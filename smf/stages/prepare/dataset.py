"""The prepared clips on disk, as later stages read them."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smf.audio.framing import NARROW
from smf.audio.stft import inner_stft
from smf.run.folder import Run
from smf.sounds.kind import Kind
from smf.sounds.kinds import stored_kind
from smf.sounds.patterns import Pattern
from smf.sounds.sound import Clip, Sound
from smf.support.arrays import load_array, write_rows
from smf.support.files import damaged, read_json, write_bytes, write_json


class Texture(NamedTuple):
    clips: list[np.ndarray]  # of its carrier
    contour: np.ndarray


class Dataset:
    """The sound is memory-mapped, and is mapped anew in a process that this object is sent to."""

    def __init__(self, run: Run, synthetic: bool = False) -> None:
        """The clips of the recordings, or else those of the synthetic takes."""
        files = run.synthetic if synthetic else run.clips
        try:
            index = read_json(files.index)
        except ValueError as error:
            raise damaged(files.index) from error
        self._arguments = run, synthetic
        self.clips = [Clip(**clip) for clip in index["clips"]]
        self.kind, self._has_patterns = stored_kind(index), index.get("patterns", False)
        self.audio: np.ndarray = load_array(files.audio, mapped=True)  # (clips, samples) float32
        # Each clip's place among the kind's pitches; all zero when there are none.
        self.classes = np.array([(clip.pitch or 0) - self.kind.pitches.start for clip in self.clips], int)

    def __reduce__(self) -> tuple[type, tuple[Run, bool]]:
        return Dataset, self._arguments

    @cached_property
    def _packed(self) -> list[np.ndarray]:
        if not self.kind.clock.has_contour:
            return [np.zeros((len(self.rows_by_file()), 0), np.float32)] * 2
        rows = load_array(self._arguments[0].contours)
        return np.split(rows, [rows.shape[1] - Pattern.size() * self._has_patterns], axis=1)

    @property
    def contours(self) -> np.ndarray:
        """(sounds, values), packed. A texture is one sound, and so is each whole note and each take of a
        hit."""
        return self._packed[0]

    @property
    def patterns(self) -> np.ndarray:
        """The same, with no values unless there are hits or machines."""
        return self._packed[1]

    def patterns_of(self, name: str) -> np.ndarray:
        """Of one of the `textures`."""
        return self.patterns[
            np.unique(self.recordings[[self.kind.name_of(clip) == name for clip in self.clips]])
        ]

    def rows_by_file(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, clip in enumerate(self.clips):
            rows.setdefault(clip.file, []).append(row)
        return rows

    @cached_property
    def recordings(self) -> np.ndarray:
        """(clips,): each one's part of a recording, as a row of `contours`."""
        numbers: dict[tuple[str, int], int] = {}
        return np.array(
            [numbers.setdefault((clip.file, clip.part), len(numbers)) for clip in self.clips], int
        )

    def textures(self, synthetic: "Dataset | None" = None) -> dict[str, Texture]:
        """By `Kind.name_of`: each recording, each sound of hits, or with named controls each place that is
        learned. The clips of `synthetic` takes come after the real ones."""
        places, audio, rows = self.kind.places, np.asarray(self.audio), dict[str, list[int]]()
        for row, clip in enumerate(self.clips):
            rows.setdefault(self.kind.name_of(clip), []).append(row)
        textures = {
            name: Texture(
                [audio[row] for row in rows[name]],
                self.contours[np.unique(self.recordings[rows[name]])].mean(0),
            )
            for name in ([f"{place}/" for place in places.learned] if places else rows)
        }
        for clip, take in zip(synthetic.clips, np.asarray(synthetic.audio), strict=True) if synthetic else ():
            if (name := f"{clip.group}/" if places else clip.file.rpartition("#")[0]) in textures:
                textures[name].clips.append(take)
        return textures

    def levels(self, row: int) -> np.ndarray:
        """The band levels that are heard of a clip."""
        return self.kind.clock.levels(
            np.abs(inner_stft(self.audio[row])), self.contours[self.recordings[row]]
        )

    def weights(self) -> np.ndarray:
        """How often to draw each clip: a long recording counts for more, but not in proportion."""
        _, groups, sizes = np.unique(
            [f"{clip.pitch}/{clip.file}" for clip in self.clips], return_inverse=True, return_counts=True
        )
        return sizes[groups] ** -0.5


def write_sounds(run: Run, sounds: Iterable[Sound], kind: Kind, synthetic: bool = False) -> list[Clip]:
    files, index, contours, patterns = run.synthetic if synthetic else run.clips, [], [], []

    def clips() -> Iterator[np.ndarray]:
        for number, sound in enumerate(sounds):
            if sound.excerpt and isinstance(sound.excerpt, bytes):
                write_bytes(run.recording_sound(number), sound.excerpt)
            contours.append(sound.contour)
            patterns.append(sound.pattern)
            index.extend([sound.clip] * len(sound.clips))
            yield from sound.clips

    write_rows(files.audio, clips(), NARROW.clip_samples, "<f4")
    width = max(map(len, patterns), default=0)
    write_json(
        files.index,
        kind.record() | ({"patterns": True} if width else {}) | {"clips": [vars(clip) for clip in index]},
    )
    if kind.clock.has_contour and not synthetic:
        rows = np.c_[np.stack(contours), np.stack([np.pad(own, (0, width - len(own))) for own in patterns])]
        write_rows(run.contours, kind.clock.balanced(rows), rows.shape[1], "<f4")
    return index
