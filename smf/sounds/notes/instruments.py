"""An instrument: its recorded notes, carried on for ever, set to one level, and filled in at any pitch."""

from dataclasses import replace

import numpy as np

from smf.sounds.notes.measuring import Recorded
from smf.sounds.notes.partials import choose_slots
from smf.sounds.notes.shape import (
    AGES,
    DB_PER_UNIT,
    LEVELS_SIZE,
    MEASURED_AGES,
    SILENT_DB,
    SIZE,
    STRAYS,
    USUAL_RATIOS,
    Shape,
    level_and_roots,
)

_LOUDEST_DB = -18  # of a usual note at velocity 127
NORMALISED_DB = 3  # layers that differ by less have had their levels taken away
_MOST_OFF_DB = 8  # from the usual level, for a pitch's loudest note
SETTLED_SECONDS = 3  # by when a sustain has become its own mean
LEAST_DECAY = 3.0  # dB a second
FADE_OUT_SECONDS = 0.1  # which the end of a file may have
_BY_PARTIAL = "roots", "log_ratios", "phases", "places", "depths", "sways", "beats"

VARIATIONS = 4  # size, brightness, hollowness and breath
SIZE_SEMITONES, TILT_DB, HOLLOW_DB, BREATH_DB = 5, 3.5, 9, 5  # for one deviation


def velocity_db(velocity: np.ndarray | float) -> np.ndarray:
    """General MIDI's law."""
    return 40 * np.log10(np.divide(velocity, 127))


class Instrument:
    size, levels_size = SIZE, LEVELS_SIZE

    def __init__(self, packed: np.ndarray, other: "Instrument | None" = None) -> None:
        """From (notes, RECORDED_SIZE). Its partials will glide to their likes in the `other`."""
        notes = [Recorded.unpack(row, self.size) for row in packed]
        self.sustains = 2 * sum(note.sustains for note in notes) >= len(notes)  # one odd note must not decide
        self.pitches, self.velocities = np.array([(note.pitch, note.velocity) for note in notes]).T
        self.shapes = self._carried_on(notes, other)
        self._filled: dict[tuple[int, int], np.ndarray] = {}
        self.shapes[:, : self.levels_size] += (self._gains() / DB_PER_UNIT)[:, None]

    def shape_at(self, pitch: int, velocity: int) -> np.ndarray:
        """Packed, between the nearest recorded pitches and, at each of them, the nearest velocities."""
        if (pitch, velocity) not in self._filled:
            self._filled[pitch, velocity] = self._between(pitch, velocity)
        return self._filled[pitch, velocity]

    def varied(self, pitch: int, velocity: int, amounts: np.ndarray) -> np.ndarray:
        """A packed shape that it might have had, at the same loudness. No amounts leave it as recorded."""
        if not amounts.any():
            return self.shape_at(pitch, velocity)
        size, *others = np.pad(amounts, (0, VARIATIONS - len(amounts)))
        # Another pitch's partials, played at this one, move the body's resonances.
        return self._recoloured(self.shape_at(pitch + round(SIZE_SEMITONES * size), velocity), pitch, *others)

    def _recoloured(
        self, packed: np.ndarray, pitch: int, brightness: float, hollowness: float, breath: float
    ) -> np.ndarray:
        shape, is_even = Shape.unpack(packed), (USUAL_RATIOS % 2 == 0) & (USUAL_RATIOS < 16)
        tilt = TILT_DB * brightness * np.clip(shape.log_ratios / np.log(2), 0, 4)
        power = shape.power * 10 ** ((tilt - HOLLOW_DB * max(hollowness, 0) * is_even) / 10)
        roots = level_and_roots(power)["roots"]
        return replace(shape, roots=roots, noise=shape.noise + BREATH_DB * breath).pack()

    def _carried_on(self, notes: list[Recorded], other: "Instrument | None") -> np.ndarray:
        """(notes, size). From the lowest up, each note's partials go to the slots of those like them."""
        shapes = [(_sustained if self.sustains else _decayed)(note) for note in notes]
        if not self.sustains:  # one odd note must not decide whether it has dampers
            fade = np.median([shape.log_fade for shape in shapes], 0)
            shapes = [replace(shape, log_fade=fade) for shape in shapes]
        like, pulls = USUAL_RATIOS, np.zeros(len(USUAL_RATIOS))
        if other:
            near = Shape.unpack(other.shape_at(int(self.pitches.min()), int(other.velocities.max())))
            like, pulls = np.exp(near.log_ratios), _weights(near)
        for row in np.lexsort((-self.velocities, self.pitches)):
            shapes[row] = shape = shapes[row] if shapes[row].driven[0] else _slotted(shapes[row], like, pulls)
            like, pulls = np.exp(shape.log_ratios), np.maximum(_weights(shape), pulls / 2)
        return np.stack([shape.pack() for shape in shapes])

    def _peaks(self) -> np.ndarray:
        """(notes,) in dB."""
        return Shape.unpack(self.shapes).level.max(1)

    def _between(self, pitch: int, velocity: int) -> np.ndarray:
        shape = np.zeros_like(self.shapes[0])
        for recorded, weight in _neighbours(self.pitches, pitch):
            rows = np.flatnonzero(self.pitches == recorded)
            logs = np.log(self.velocities[rows])
            for log, share in _neighbours(logs, np.log(velocity)):
                shape += weight * share * self.shapes[rows[logs == log]].mean(0)
            nearest = np.clip(velocity, self.velocities[rows].min(), self.velocities[rows].max())
            shape[: self.levels_size] += weight * (velocity_db(velocity) - velocity_db(nearest)) / DB_PER_UNIT
        return shape

    def _gains(self) -> np.ndarray:
        """(notes,) in dB."""
        peaks = self._peaks()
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


def _weights(shape: Shape) -> np.ndarray:
    """(PARTIALS,) from 0 to 1, about as their loudness."""
    energy = shape.power[:MEASURED_AGES].sum(0)
    return (energy / energy.max()) ** 0.25 * shape.roots.any(0)


def _slotted(shape: Shape, like: np.ndarray, pulls: np.ndarray) -> Shape:
    """A slot that it leaves empty keeps the ratio that is `like`, so that nothing glides as it fades."""
    weights = _weights(shape)
    own, empty = np.flatnonzero(weights), np.flatnonzero(weights == 0)
    kept, slots = choose_slots(np.exp(shape.log_ratios[own]), weights[own], like, pulls)
    sources = np.full(len(like), empty[0] if len(empty) else STRAYS)
    sources[slots] = own[kept]
    moved = {name: getattr(shape, name)[..., sources] for name in _BY_PARTIAL}
    is_filled = np.isin(np.arange(len(like)), slots)
    moved["log_ratios"] = np.where(is_filled, moved["log_ratios"], np.log(like))
    return replace(shape, **moved | {"roots": moved["roots"] * is_filled})


def _sustained(note: Recorded) -> Shape:
    """The recording up to its release, and then the mean of its sustain."""
    shape = Shape.unpack(note.shape)
    last = int(
        np.clip(np.searchsorted(AGES, (note.held_seconds - FADE_OUT_SECONDS) / 1.12), 3, MEASURED_AGES)
    )
    middle = slice(min(int(np.searchsorted(AGES, note.held_seconds / 4)), last - 1), last)
    is_kept = (np.arange(len(AGES)) < last) & (AGES < SETTLED_SECONDS)

    def settled(table: np.ndarray) -> np.ndarray:
        return np.where(is_kept, table.T, np.average(table[middle], 0, AGES[middle])[..., None]).T

    return replace(shape, **{name: settled(getattr(shape, name)) for name in ("level", "roots", "noise")})


def _decayed(note: Recorded) -> Shape:
    """The recording up to its end. Then each partial goes on at its last rate, if that is no slower than the
    note's, and the noise at the note's."""
    shape = Shape.unpack(note.shape)
    last = int(
        np.clip(np.searchsorted(AGES, (note.seconds - FADE_OUT_SECONDS) / 1.07) - 1, 8, MEASURED_AGES - 1)
    )
    levels, late = 10 * np.log10(shape.power + 1e-30), slice(last - 6, last + 1)
    decay = float(np.clip(-np.polyfit(AGES[late], shape.level[late], 1)[0], LEAST_DECAY, 200))
    decays = np.clip(-np.polyfit(AGES[late], levels[late], 1)[0], decay, 400)
    known, since = np.minimum(np.arange(len(AGES)), last), np.maximum(AGES - AGES[last], 0)[:, None]
    # Apart from the note's own decay, which would take them all below what a float holds.
    later = level_and_roots(
        10 ** ((levels[known] - (decays - decay) * since - shape.level[known, None]) / 10)
    )
    return replace(
        shape,
        level=np.maximum(later["level"] + shape.level[known] - decay * since[:, 0], SILENT_DB),
        roots=later["roots"] * shape.roots.any(0),
        noise=np.maximum(shape.noise[known] - decay * since, SILENT_DB),
        decay=np.array([min(decay, 30)]),
    )
