"""An instrument of such notes."""

from dataclasses import replace

import numpy as np

from smf.audio.pitch import hertz
from smf.sounds.notes.earlier.harmonic_shape import (
    AGES,
    CARRIER_HARMONICS,
    LEVELS_SIZE,
    NUMBERS,
    SIZE,
    Shape,
    loudness,
)
from smf.sounds.notes.instruments import (
    BREATH_DB,
    FADE_OUT_SECONDS,
    HOLLOW_DB,
    LEAST_DECAY,
    SETTLED_SECONDS,
    TILT_DB,
    Instrument,
)
from smf.sounds.notes.measuring import Recorded

_STRUCK_RIPPLE = 0.5  # some of what was measured is the decay itself


class HarmonicInstrument(Instrument):
    size, levels_size = SIZE, LEVELS_SIZE

    def _recoloured(
        self, packed: np.ndarray, pitch: int, brightness: float, hollowness: float, breath: float
    ) -> np.ndarray:
        shape, is_even = Shape.unpack(packed), (NUMBERS % 2 == 0) & (NUMBERS < CARRIER_HARMONICS)
        tilt = TILT_DB * brightness * np.log2(np.minimum(NUMBERS, 16))
        harmonics = shape.harmonics + tilt - HOLLOW_DB * max(hollowness, 0) * is_even
        gain = loudness(shape.levels, hertz(pitch)).max() - loudness(harmonics, hertz(pitch)).max()
        levels = np.concatenate([harmonics + gain, shape.noise + BREATH_DB * breath], axis=1)
        return replace(shape, levels=levels).pack()

    def _carried_on(self, notes: list[Recorded], other: Instrument | None) -> np.ndarray:
        return np.stack([(_sustained if self.sustains else _decayed)(note).pack() for note in notes])

    def _peaks(self) -> np.ndarray:
        notes = zip(Shape.unpack(self.shapes).levels, self.pitches, strict=True)
        return np.array([loudness(ages, hertz(pitch)).max() for ages, pitch in notes])


def _sustained(note: Recorded) -> Shape:
    """The recording up to its release, and then the mean of its sustain."""
    shape, last = Shape.unpack(note.shape), max(int(np.searchsorted(AGES, note.held_seconds / 1.12)), 3)
    middle = slice(min(int(np.searchsorted(AGES, note.held_seconds / 4)), last - 1), last)
    mean = np.average(shape.levels[middle], axis=0, weights=AGES[middle])
    kept = (np.arange(len(AGES)) < last) & (AGES < SETTLED_SECONDS)
    return replace(shape, levels=np.where(kept[:, None], shape.levels, mean))


def _decayed(note: Recorded) -> Shape:
    """The recording up to its end, and then its last rate of decay."""
    shape = Shape.unpack(note.shape)
    last = int(np.clip(np.searchsorted(AGES, (note.seconds - FADE_OUT_SECONDS) / 1.05) - 1, 8, len(AGES) - 1))
    level = loudness(shape.levels, hertz(note.pitch))
    decay = float(np.clip((level[last - 3] - level[last]) / (AGES[last] - AGES[last - 3]), LEAST_DECAY, 200))
    later = np.maximum(shape.levels[last] - decay * (AGES - AGES[last])[:, None], shape.levels.min() - 10)
    levels = np.where((np.arange(len(AGES)) <= last)[:, None], shape.levels, later)
    return replace(
        shape, levels=levels, decay=np.array([min(decay, 30)]), ripple=_STRUCK_RIPPLE * shape.ripple
    )
