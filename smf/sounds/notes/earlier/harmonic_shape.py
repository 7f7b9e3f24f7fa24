"""A note's shape: its levels by age, for harmonics and for noise, and how it wavers and ends.

Harmonics are listed by number and not by frequency, so that a weighted mean of two packed shapes is a fair
note at a pitch or timbre between theirs.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from smf.engine.bank import BANDS
from smf.sounds.sound import Packed, packed

AGES = np.r_[0, np.geomspace(0.004, 6, 31)]  # seconds
CARRIER_HARMONICS = 16  # have a level each, and are played by the GRU
# The harmonic that each column stands for. Above the carrier's, a column covers a third of an octave.
NUMBERS = np.r_[1:CARRIER_HARMONICS, np.geomspace(CARRIER_HARMONICS, 760, 17)]
COLUMNS = len(NUMBERS) + BANDS
NOISE_HZ = 1000  # the noise's levels are its power in so wide a band

LEVELS_SIZE, DB_PER_UNIT = len(AGES) * COLUMNS, 20.0


@dataclass(frozen=True)
class Shape(Packed):
    # In dB of full scale: one harmonic's power in each column, and then the noise's by band.
    levels: np.ndarray = packed(len(AGES), COLUMNS, unit=DB_PER_UNIT)
    ripple: np.ndarray = packed(len(NUMBERS), unit=3)  # the deviation of each harmonic's level, in dB
    decay: np.ndarray = packed(1, unit=10)  # dB a second after the last age; 0 sustains
    log_fade: np.ndarray = packed(1, unit=1)  # the natural log of dB a second, once the key is let go
    vibrato_cents: np.ndarray = packed(1, unit=20)  # at its peaks
    vibrato_hz: np.ndarray = packed(1, unit=3)
    wander_cents: np.ndarray = packed(1, unit=10)  # the deviation of the pitch's slower drift
    top: np.ndarray = packed(1, unit=8000)  # hertz, above which there is nothing

    @property
    def harmonics(self) -> np.ndarray:
        return self.levels[..., : len(NUMBERS)]

    @property
    def noise(self) -> np.ndarray:
        return self.levels[..., len(NUMBERS) :]


SIZE = Shape.size()


def columns_of(numbers: np.ndarray) -> np.ndarray:
    """(len(numbers), NUMBERS) weights that interpolate the columns at these harmonics."""
    places = np.interp(np.log(numbers), np.log(NUMBERS), np.arange(len(NUMBERS)))
    return np.maximum(1 - np.abs(places[:, None] - np.arange(len(NUMBERS))), 0)


def loudness(levels: np.ndarray, fundamental_hz: float) -> np.ndarray:
    """(..., AGES): the harmonics' power in dB, from (..., AGES, COLUMNS)."""
    return 10 * np.log10(10 ** (levels[..., : len(NUMBERS)] / 10) @ _counts(int(20_000 / fundamental_hz)))


@cache
def _counts(harmonics: int) -> np.ndarray:
    return columns_of(np.arange(1, max(1, harmonics) + 1)).sum(0)
