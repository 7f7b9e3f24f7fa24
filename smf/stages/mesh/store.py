"""The finished mesh on disk, as later stages read it without torch."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from smf.audio.framing import Framing
from smf.run.folder import Run
from smf.support.arrays import ArrayBundle, load_array, write_rows


@dataclass(frozen=True)
class Mesh(ArrayBundle):
    corners: np.ndarray  # (4, latents)
    pitches: np.ndarray  # the lowest and highest, or empty
    places: np.ndarray  # (SIZE, SIZE, 2)
    roughness: np.ndarray  # (2, SIZE, SIZE): mean distance to the neighbours, before and after smoothing
    locked: np.ndarray  # whether every take's cycle starts at its first sample
    take_settings: np.ndarray  # (takes, 2): the controls' position in each take, under its stored name
    # (rows, 2, values): packed contours along the first control, at both ends of the second
    contours: np.ndarray = field(default_factory=lambda: np.zeros((2, 2, 0), np.float32))

    def nearest_takes(self, position: np.ndarray, count: int, among: np.ndarray | None = None) -> np.ndarray:
        """Their rows, the nearest first. `among` names the rows to choose from."""
        rows = np.arange(len(self.take_settings)) if among is None else among
        return rows[np.square(self.take_settings[rows] - position).sum(1).argsort(kind="stable")[:count]]


def write_takes(run: Run, takes: Iterable[np.ndarray], framing: Framing) -> None:
    """In float16, which is still finer than mu-law."""
    write_rows(run.takes, takes, framing.clip_samples, "<f2")


def read_takes(run: Run) -> np.ndarray:
    """(takes, samples): the clips that the GRU trains on."""
    return load_array(run.takes, mapped=True)
