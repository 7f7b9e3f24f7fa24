"""The prepared clips on disk, as later stages read them."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from smf.audio.stft import inner_stft
from smf.run.folder import ClipFiles, Run
from smf.sounds.choosing import stored_kind
from smf.sounds.clips import Clip
from smf.sounds.kind import Kind, Pieces
from smf.support.arrays import load_array, write_rows
from smf.support.files import damaged, read_json, write_bytes, write_json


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
        self.kind = stored_kind(index)
        self.audio: np.ndarray = load_array(files.audio, mapped=True)  # (clips, samples) float32
        # Each clip's place among the kind's pitches; all zero when there are none.
        self.classes = np.array([(clip.pitch or 0) - self.kind.pitches.start for clip in self.clips], int)

    def __reduce__(self) -> tuple[type, tuple[Run, bool]]:
        return Dataset, self._arguments

    @cached_property
    def contours(self) -> np.ndarray:
        """(parts, the kind's contour size), packed. A texture is one part, and so is each whole note."""
        if not self.kind.contour_size:
            return np.zeros((len(self.rows_by_file()), 0), np.float32)
        return load_array(self._arguments[0].contours)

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

    def levels(self, row: int) -> np.ndarray:
        """The band levels that are heard of a clip."""
        magnitude = np.abs(inner_stft(self.audio[row], self.kind.framing))
        return self.kind.recorded_levels(magnitude, self.contours[self.recordings[row]])

    def weights(self) -> np.ndarray:
        """How often to draw each clip: a long recording counts for more, but not in proportion."""
        _, groups, sizes = np.unique(
            [f"{clip.pitch}/{clip.file}" for clip in self.clips], return_inverse=True, return_counts=True
        )
        return sizes[groups] ** -0.5


def write_clips(files: ClipFiles, clips: Iterable[tuple[Clip, np.ndarray]], kind: Kind) -> list[Clip]:
    index = []

    def sounds() -> Iterator[np.ndarray]:
        for clip, audio in clips:
            index.append(clip)
            yield audio

    write_rows(files.audio, sounds(), kind.framing.clip_samples, "<f4")
    write_json(files.index, kind.record() | {"clips": [vars(clip) for clip in index]})
    return index


def write_dataset(run: Run, recordings: Iterable[Pieces], kind: Kind) -> list[Clip]:
    contours: list[np.ndarray] = []

    def clips() -> Iterator[tuple[Clip, np.ndarray]]:
        for pieces in recordings:
            for number, excerpt in enumerate(pieces.excerpts, len(contours)):
                write_bytes(run.recording_sound(number), excerpt)
            contours.extend(pieces.contours)
            yield from pieces.clips

    index = write_clips(run.clips, clips(), kind)
    if kind.contour_size:
        write_rows(run.contours, contours, kind.contour_size, "<f4")
    return index
