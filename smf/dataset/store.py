"""The prepared clips on disk, as later stages read them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from smf.arrays import write_rows
from smf.audio import CLIP_SAMPLES
from smf.files import read_json, write_json
from smf.run import ClipFiles, Run


@dataclass(frozen=True)
class Clip:
    file: str
    group: str
    pitch: int | None = None
    transposed: int = 0  # semitones from the note that was played


class Dataset:
    """The sound is memory-mapped, and is mapped anew in a process that this object is sent to."""

    def __init__(self, run: Run, synthetic: bool = False) -> None:
        """The clips of the recordings, or else those of the synthetic takes."""
        files = run.synthetic if synthetic else run.clips
        index = read_json(files.index)
        self._arguments = run, synthetic
        self.clips = [Clip(**clip) for clip in index["clips"]]
        self.pitches = range(index["pitch"][0], index["pitch"][1] + 1) if index["pitch"] else range(0)
        self.audio: np.ndarray = np.load(files.audio, mmap_mode="r")  # (clips, samples) float32
        # Each clip's place among `pitches`; all zero when there are none.
        self.classes = np.array([(clip.pitch or 0) - self.pitches.start for clip in self.clips], int)

    def __reduce__(self) -> tuple[type, tuple[Run, bool]]:
        return Dataset, self._arguments

    def weights(self) -> np.ndarray:
        """The odds of drawing each clip: a long recording counts for more, but not in proportion."""
        _, groups, sizes = np.unique(
            [f"{clip.pitch}/{clip.file}" for clip in self.clips], return_inverse=True, return_counts=True
        )
        return sizes[groups] ** -0.5


def write_clips(files: ClipFiles, clips: Iterable[tuple[Clip, np.ndarray]], pitches: range) -> list[Clip]:
    index = []

    def sounds() -> Iterator[np.ndarray]:
        for clip, audio in clips:
            index.append(clip)
            yield audio

    write_rows(files.audio, sounds(), CLIP_SAMPLES, "<f4")
    ends = [pitches[0], pitches[-1]] if pitches else None
    write_json(files.index, {"pitch": ends, "clips": [vars(clip) for clip in index]})
    return index
