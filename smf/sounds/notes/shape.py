"""A note's shape: its partials and its noise by age, and how they move and end.

Partials are kept by their ratio to the pitch, with like ones in like slots. So a weighted mean of two packed
shapes is a fair note at a pitch or timbre between theirs, whose partials have glided.
"""

from dataclasses import dataclass

import numpy as np

from smf.engine.bank import BANDS
from smf.engine.model_file import NOTE_AGES, PARTIALS, RELEASE_AGES, SWAYS, TAKE_CHANNELS, TAKE_FRAMES
from smf.sounds.sound import Packed, packed

RATE = 1000  # of every envelope and pitch track
MEASURED_AGES = NOTE_AGES - 4  # the rest carry each partial's decay on
AGES = np.r_[0, np.geomspace(0.004, 0.5, 22), np.geomspace(0.5, 6, 22)[1:], 8, 11, 16, 24]  # seconds
RELEASE_SECONDS = np.r_[0, np.geomspace(0.01, 0.64, RELEASE_AGES - 1)]

HARMONICS = 96  # the last slots, each for a partial at or near its number
STRAYS = PARTIALS - HARMONICS  # the first slots, for partials anywhere
USUAL_RATIOS = np.r_[np.geomspace(0.25, 24, STRAYS), 1 : HARMONICS + 1]

FRAME_MS = 8  # of a take
TAKE = TAKE_FRAMES, TAKE_CHANNELS
SILENT_DB = -140.0
DB_PER_UNIT = 20.0


@dataclass(frozen=True)
class Shape(Packed):
    # These three are in dB of full scale. Noise is by band, as the level of a white noise that is as dense.
    level: np.ndarray = packed(NOTE_AGES, unit=DB_PER_UNIT)  # of all the partials
    noise: np.ndarray = packed(NOTE_AGES, BANDS, unit=DB_PER_UNIT)
    release: np.ndarray = packed(RELEASE_AGES, BANDS, unit=DB_PER_UNIT)  # the noise of letting go
    # The fourth root of each partial's share of the power. In dB, one that a note lacks would take over a
    # mean.
    roots: np.ndarray = packed(NOTE_AGES, PARTIALS, unit=1)
    log_ratios: np.ndarray = packed(PARTIALS, unit=1)
    phases: np.ndarray = packed(2, PARTIALS, unit=1)  # cosine and sine, at the strike
    places: np.ndarray = packed(3, PARTIALS, unit=1)  # balance; and the right's lead, as cosine and sine
    depths: np.ndarray = packed(PARTIALS, unit=1)  # shares of its amplitude, by which it follows a take
    # The same, by the cosine and sine of a phase and of its multiples. That is the vibrato's, or turns at
    # `beats` Hz.
    sways: np.ndarray = packed(SWAYS, PARTIALS, unit=1)
    beats: np.ndarray = packed(PARTIALS, unit=3)
    scoop: np.ndarray = packed(NOTE_AGES, unit=20)  # cents by which the attack stands off the pitch
    decay: np.ndarray = packed(1, unit=10)  # dB a second after the last age; 0 sustains
    log_fade: np.ndarray = packed(1, unit=1)  # the natural log of dB a second, once the key is let go
    vibrato_cents: np.ndarray = packed(1, unit=20)  # at its peaks
    vibrato_hz: np.ndarray = packed(1, unit=3)
    wander_cents: np.ndarray = packed(1, unit=10)  # the deviation of the pitch's other movement
    top: np.ndarray = packed(1, unit=8000)  # hertz, above which there is no noise
    driven: np.ndarray = packed(1, unit=1)  # 1 if its partials follow a bow or breath, and 0 if they ring
    noise_place: np.ndarray = packed(2, unit=1)  # its balance, and the side's share of its power

    @property
    def power(self) -> np.ndarray:
        """(..., AGES, PARTIALS)."""
        shares = np.square(np.square(self.roots)) + 1e-20
        return shares * (10 ** (self.level / 10) / shares.sum(-1))[..., None]


SIZE = Shape.size()
LEVELS_SIZE = NOTE_AGES * (1 + BANDS) + RELEASE_AGES * BANDS  # of the first packed values, which a gain moves


def level_and_roots(power: np.ndarray) -> dict[str, np.ndarray]:
    """The inverse of `Shape.power`."""
    total = power.sum(-1) + 1e-20
    return {"level": 10 * np.log10(total), "roots": (power / total[..., None]) ** 0.25}


def by_age(rows: np.ndarray, ages: np.ndarray = AGES) -> np.ndarray:
    """(ages, rows) means of (rows, milliseconds). Ages past the end have the last."""
    edges = np.round(np.r_[0, (ages[1:] + ages[:-1]) / 2, ages[-1] * 1.1] * RATE).astype(int)
    starts = np.minimum(edges[:-1], rows.shape[1] - 1)
    spans = zip(starts, np.maximum(edges[1:], starts + 1), strict=True)
    return np.array([rows[:, start:stop].mean(1) for start, stop in spans])


def in_time(table: np.ndarray, milliseconds: int) -> np.ndarray:
    """(rows, milliseconds), between the ages of an (AGES, rows) table."""
    place = np.interp(np.arange(milliseconds) / RATE, AGES, np.arange(NOTE_AGES)).clip(max=NOTE_AGES - 1.001)
    before, share = place.astype(int), (place % 1).astype(np.float32)
    return table.T[:, before] + share * np.diff(table, axis=0).T[:, before]
