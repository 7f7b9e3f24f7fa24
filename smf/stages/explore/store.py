"""The candidates on disk, as later stages read them without torch."""

from dataclasses import dataclass

import numpy as np

from smf.support.arrays import ArrayBundle


@dataclass(frozen=True)
class Candidates(ArrayBundle):
    """A row of each array for every candidate, whose number is its row."""

    latents: np.ndarray  # (candidates, latents)
    classes: np.ndarray  # the pitch class that each is heard at
    levels: np.ndarray  # (candidates, bands), in dB
    strangeness: np.ndarray  # dB from the nearest real clip
    nearest: np.ndarray  # that clip's row in the dataset
    unsteadiness: np.ndarray  # how much the loudness moves, in dB
    ringing: np.ndarray  # how far the spectrum's peaks stand above their surroundings, in dB
