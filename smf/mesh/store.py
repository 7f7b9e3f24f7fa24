"""The finished mesh on disk, as the RNN's training reads it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from smf.audio import CLIP_SAMPLES
from smf.files import atomic
from smf.run import Run
from smf.runtime.controls import Control


@dataclass(frozen=True)
class Mesh:
    corners: np.ndarray  # (4, latents)
    pitches: np.ndarray  # the lowest and highest, or empty
    places: np.ndarray  # (SIZE, SIZE, 2)
    roughness: np.ndarray  # (2, SIZE, SIZE): mean distance to the neighbours, before and after smoothing
    locked: np.ndarray  # whether every take's cycle starts at its first sample
    take_settings: np.ndarray  # (takes, 2): where the controls stand in each take, from 0 to 1

    @property
    def controls(self) -> tuple[Control, Control]:
        if not len(self.pitches):
            return Control("x", 0, 1, 0.5), Control("y", 0, 1, 0.5)
        low, high = self.pitches.tolist()
        return Control("pitch", low, high, (low + high) // 2), Control("timbre", 0, 1, 0.5)

    def save(self, run: Run) -> None:
        with atomic(run.mesh) as scratch:
            np.savez(scratch, **vars(self))

    @classmethod
    def load(cls, run: Run) -> "Mesh":
        with np.load(run.mesh) as arrays:
            return cls(**arrays)


def write_takes(run: Run, takes: Iterable[np.ndarray], count: int) -> None:
    """In float16, which is still finer than mu-law."""
    with atomic(run.takes) as scratch, scratch.open("wb") as file:
        header = {"descr": "<f2", "fortran_order": False, "shape": (count, CLIP_SAMPLES)}
        np.lib.format.write_array_header_1_0(file, header)
        for take in takes:
            file.write(take.astype("<f2").tobytes())


def read_takes(run: Run) -> np.ndarray:
    return np.load(run.takes, mmap_mode="r")
