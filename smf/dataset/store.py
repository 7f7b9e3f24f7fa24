"""The prepared clips on disk, as later stages read them."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from smf.audio import CLIP_SAMPLES
from smf.files import atomic, read_json, write_json
from smf.run import Run


@dataclass(frozen=True)
class Clip:
    file: str
    group: str
    pitch: int | None = None
    transposed: int = 0  # semitones from the note that was played


class Dataset:
    """The sound is memory-mapped, and is mapped anew in a process that this object is sent to."""

    def __init__(self, run: Run) -> None:
        index = read_json(run.clip_index)
        self._run = run
        self.clips = [Clip(**clip) for clip in index["clips"]]
        self.pitches = range(index["pitch"][0], index["pitch"][1] + 1) if index["pitch"] else range(0)
        self.audio: np.ndarray = np.load(run.clips, mmap_mode="r")  # (clips, samples) float32
        # Each clip's place among `pitches`; all zero when there are none.
        self.classes = np.array([(clip.pitch or 0) - self.pitches.start for clip in self.clips])

    def __reduce__(self) -> tuple[type, tuple[Run]]:
        return Dataset, (self._run,)

    def weights(self) -> np.ndarray:
        """How often to draw each clip: a long recording counts for more, but not in proportion."""
        _, groups, sizes = np.unique(
            [f"{clip.pitch}/{clip.file}" for clip in self.clips], return_inverse=True, return_counts=True
        )
        weights = sizes[groups] ** -0.5
        return weights / weights.sum()


def write_dataset(
    run: Run, clips: Iterable[tuple[Clip, np.ndarray]], pitch_range: tuple[int, int] | None
) -> list[Clip]:
    """Streams clips to disk, so that memory does not grow with the dataset."""
    index = []
    with atomic(run.clips) as scratch, tempfile.TemporaryFile(dir=scratch.parent) as body:
        for clip, audio in clips:
            index.append(clip)
            body.write(audio.astype("<f4").tobytes())
        body.seek(0)
        with scratch.open("wb") as file:
            header = {"descr": "<f4", "fortran_order": False, "shape": (len(index), CLIP_SAMPLES)}
            np.lib.format.write_array_header_1_0(file, header)
            while block := body.read(1 << 22):
                file.write(block)
    write_json(run.clip_index, {"pitch": pitch_range, "clips": [vars(clip) for clip in index]})
    return index
