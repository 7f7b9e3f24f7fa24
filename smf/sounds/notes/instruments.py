"""An instrument: its recorded notes, carried on for ever, set to one level, and filled in at any pitch."""

from dataclasses import replace

import numpy as np

from smf.audio.pitch import hertz
from smf.sounds.notes.measuring import Recorded
from smf.sounds.notes.shape import AGES, DB_PER_UNIT, LEVELS_SIZE, Shape, loudness

_LOUDEST_DB = -18  # of a usual note at velocity 127
NORMALISED_DB = 3  # layers that differ by less have had their levels taken away
_MOST_OFF_DB = 8  # from the usual level, for a pitch's loudest note
_SETTLED_SECONDS = 3  # by when a sustain has become its own mean
_LEAST_DECAY = 3.0  # dB a second
_FADE_OUT_SECONDS = 0.1  # which the end of a file may have
_STRUCK_RIPPLE = 0.5  # some of what was measured is the decay itself


def velocity_db(velocity: np.ndarray | float) -> np.ndarray:
    """General MIDI's law."""
    return 40 * np.log10(np.divide(velocity, 127))


class Instrument:
    def __init__(self, packed: np.ndarray) -> None:
        """From (notes, RECORDED_SIZE)."""
        notes = [Recorded.unpack(row) for row in packed]
        self.sustains = 2 * sum(note.sustains for note in notes) >= len(notes)  # one odd note must not decide
        self.pitches, self.velocities = np.array([(note.pitch, note.velocity) for note in notes]).T
        self.shapes = np.stack([(_sustained if self.sustains else _decayed)(note).pack() for note in notes])
        self._filled: dict[tuple[int, int], np.ndarray] = {}
        self.shapes[:, :LEVELS_SIZE] += (self._gains() / DB_PER_UNIT)[:, None]

    def shape_at(self, pitch: int, velocity: int) -> np.ndarray:
        """Packed, between the nearest recorded pitches and, at each of them, the nearest velocities."""
        if (pitch, velocity) not in self._filled:
            self._filled[pitch, velocity] = self._between(pitch, velocity)
        return self._filled[pitch, velocity]

    def _between(self, pitch: int, velocity: int) -> np.ndarray:
        shape = np.zeros_like(self.shapes[0])
        for recorded, weight in _neighbours(self.pitches, pitch):
            rows = np.flatnonzero(self.pitches == recorded)
            logs = np.log(self.velocities[rows])
            for log, share in _neighbours(logs, np.log(velocity)):
                shape += weight * share * self.shapes[rows[logs == log]].mean(0)
            nearest = np.clip(velocity, self.velocities[rows].min(), self.velocities[rows].max())
            shape[:LEVELS_SIZE] += weight * (velocity_db(velocity) - velocity_db(nearest)) / DB_PER_UNIT
        return shape

    def _gains(self) -> np.ndarray:
        """(notes,) in dB."""
        levels = Shape.unpack(self.shapes).levels
        peaks = np.array(
            [loudness(ages, hertz(pitch)).max() for ages, pitch in zip(levels, self.pitches, strict=True)]
        )
        at_pitch = (np.flatnonzero(self.pitches == pitch) for pitch in self.pitches)
        loudest = np.array([rows[self.velocities[rows].argmax()] for rows in at_pitch])
        softer = self.velocities < 0.75 * self.velocities[loudest]
        if softer.any() and np.median((peaks[loudest] - peaks)[softer]) < NORMALISED_DB:
            return _LOUDEST_DB + velocity_db(self.velocities) - peaks
        full = (peaks - velocity_db(self.velocities))[loudest]  # each pitch's level, as it would be at 127
        return _LOUDEST_DB + np.clip(full - np.median(full), -_MOST_OFF_DB, _MOST_OFF_DB) - full


def _neighbours(values: np.ndarray, wanted: float) -> list[tuple[float, float]]:
    """The values on either side with their weights, or the nearest alone."""
    below, above = values[values <= wanted], values[values > wanted]
    if not len(below) or not len(above):
        return [(values[np.abs(values - wanted).argmin()], 1.0)]
    share = (wanted - below.max()) / (above.min() - below.max())
    return [(below.max(), 1 - share), (above.min(), share)]


def _sustained(note: Recorded) -> Shape:
    """The recording up to its release, and then the mean of its sustain."""
    shape, last = Shape.unpack(note.shape), max(int(np.searchsorted(AGES, note.held_seconds / 1.12)), 3)
    middle = slice(min(int(np.searchsorted(AGES, note.held_seconds / 4)), last - 1), last)
    mean = np.average(shape.levels[middle], axis=0, weights=AGES[middle])
    kept = (np.arange(len(AGES)) < last) & (AGES < _SETTLED_SECONDS)
    return replace(shape, levels=np.where(kept[:, None], shape.levels, mean))


def _decayed(note: Recorded) -> Shape:
    """The recording up to its end, and then its last rate of decay."""
    shape = Shape.unpack(note.shape)
    last = int(
        np.clip(np.searchsorted(AGES, (note.seconds - _FADE_OUT_SECONDS) / 1.05) - 1, 8, len(AGES) - 1)
    )
    level = loudness(shape.levels, hertz(note.pitch))
    decay = float(np.clip((level[last - 3] - level[last]) / (AGES[last] - AGES[last - 3]), _LEAST_DECAY, 200))
    later = np.maximum(shape.levels[last] - decay * (AGES - AGES[last])[:, None], shape.levels.min() - 10)
    levels = np.where((np.arange(len(AGES)) <= last)[:, None], shape.levels, later)
    return replace(
        shape, levels=levels, decay=np.array([min(decay, 30)]), ripple=_STRUCK_RIPPLE * shape.ripple
    )
