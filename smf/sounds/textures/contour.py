"""A texture's contour: all of it that is slower than a crackle.

Packed, it is a vector in which a weighted mean of two contours is the contour between them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smf.engine.bank import BANDS

RATES_HZ = list(pairwise((0.03, 0.12, 0.4, 1.3, 4.0)))  # of the slow motion
PATTERNS = 5  # for each range of rates: the ways in which the bands rise and fall together
SWELLS = len(RATES_HZ) * PATTERNS
COLOUR_BINS = 3073  # of the long-term spectrum: 8 Hz each, since rumble falls steeply

# In order: each field's size, and the change in it that is about as audible as in the others.
_FIELDS = (BANDS, 6.0), (BANDS, 0.5), (BANDS, 0.3), (1, 4000.0), (SWELLS * BANDS, 3.0)
_UNITS = np.concatenate([np.full(size, unit, np.float32) for size, unit in _FIELDS])
SIZE = len(_UNITS)
MOST_SKEW = 0.7
_LEAST_WIDTH = 0.002


@dataclass(frozen=True)
class Contour:
    """Each field may have leading axes, for many contours at once."""

    colour: np.ndarray  # (BANDS,): mean power a hertz, in dB about the mean of the bands
    skew: np.ndarray  # (BANDS,): a rise is 1 + skew times as far, and a fall 1 − skew
    width: np.ndarray  # (BANDS,): the side signal's share of the power; 0 is mono, 0.5 unrelated channels
    top: np.ndarray  # (1,): hertz, above which there is nothing
    motion: np.ndarray  # (SWELLS, BANDS): dB in each band, for one deviation of each random swell

    def pack(self) -> np.ndarray:
        flat = self.motion.reshape(*self.motion.shape[:-2], -1)
        return (np.concatenate([self.colour, self.skew, self.width, self.top, flat], -1) / _UNITS).astype(
            np.float32
        )

    @classmethod
    def unpack(cls, packed: np.ndarray) -> "Contour":
        ends = np.cumsum([size for size, _ in _FIELDS[:-1]])
        colour, skew, width, top, motion = np.split(packed * _UNITS, ends, axis=-1)
        width = np.where(width < _LEAST_WIDTH, 0, np.minimum(width, 0.5))  # so that mono is exactly mono
        motion = motion.reshape(*packed.shape[:-1], SWELLS, BANDS)
        return cls(colour, np.clip(skew, -MOST_SKEW, MOST_SKEW), width, np.clip(top, 900, 21_000), motion)


def cosines(count: int) -> np.ndarray:
    """(count, BANDS): level, tilt, bow and so on."""
    return np.cos(np.pi * np.outer(np.arange(count), np.arange(BANDS) + 0.5) / BANDS)


def recolourings(count: int, decibels: float) -> np.ndarray:
    """(count, SIZE) packed changes that only tilt or bend the colour, each by about so much."""
    changes = np.zeros((count, SIZE), np.float32)
    changes[:, :BANDS] = decibels * cosines(count + 1)[1:] / _UNITS[0]
    return changes
