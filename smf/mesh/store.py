"""The candidates and the finished mesh on disk, as later stages read them without torch."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from smf.arrays import ArrayBundle, write_rows
from smf.audio import CLIP_SAMPLES
from smf.run import Run
from smf.runtime.controls import Control


@dataclass(frozen=True)
class Candidates(ArrayBundle):
    """A row of each array for every candidate, whose number is its row."""

    latents: np.ndarray
    classes: np.ndarray
    levels: np.ndarray  # band levels
    strangeness: np.ndarray  # dB from the nearest real clip
    nearest: np.ndarray  # that clip's row in the dataset
    unsteadiness: np.ndarray  # how much the loudness moves, in dB
    ringing: np.ndarray  # how far the spectrum's peaks stand above their surroundings, in dB


@dataclass(frozen=True)
class Mesh(ArrayBundle):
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


def write_takes(run: Run, takes: Iterable[np.ndarray]) -> None:
    """In float16, which is still finer than mu-law."""
    write_rows(run.takes, takes, CLIP_SAMPLES, "<f2")


def read_takes(run: Run) -> np.ndarray:
    return np.load(run.takes, mmap_mode="r")
