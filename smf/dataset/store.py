"""The prepared clips on disk, as later stages read them."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from smf.audio import CLIP_SAMPLES
from smf.files import atomic, read_json, write_json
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
    """Streams clips to disk, so that memory does not grow with the dataset."""
    index = []
    with atomic(files.audio) as scratch, tempfile.TemporaryFile(dir=scratch.parent) as body:
        for clip, audio in clips:
            index.append(clip)
            body.write(audio.astype("<f4").tobytes())
        body.seek(0)
        with scratch.open("wb") as file:
            header = {"descr": "<f4", "fortran_order": False, "shape": (len(index), CLIP_SAMPLES)}
            np.lib.format.write_array_header_1_0(file, header)
            while block := body.read(1 << 22):
                file.write(block)
    ends = [pitches[0], pitches[-1]] if pitches else None
    write_json(files.index, {"pitch": ends, "clips": [vars(clip) for clip in index]})
    return index
