"""Turns the GAN's spectrograms of notes into clips."""

from collections.abc import Iterator

import numpy as np

from smf.audio.level import limited
from smf.audio.stft import DB_PER_UNIT, from_log
from smf.run.settings import MeshSettings
from smf.sounds.grid import REGULAR, seeds_for
from smf.sounds.kind import Kind, Sheet
from smf.sounds.notes import carrier, harmonics
from smf.support.parallel import thread_map

_SMOOTHED_SEMITONES = -3, -1.5, 0, 1.5, 3


class NoteCarriers:
    """The carriers of whole notes."""

    locked = True

    def __init__(self, kind: Kind, sheet: Sheet) -> None:
        self._kind, self._sheet = kind, sheet

    def reachable(self, positions: np.ndarray) -> np.ndarray:
        return positions

    def sounds(
        self, places: np.ndarray, positions: np.ndarray, random: np.random.Generator | None = None
    ) -> Iterator[np.ndarray]:
        """The GRU could not follow what differs from one semitone to the next, so that is left to the
        table."""
        kind, semitones = self._kind, self._kind.classes_at(places)
        nearby = (np.clip(semitones + each, 0, len(kind.pitches) - 1).round() for each in _SMOOTHED_SEMITONES)
        spectra = np.mean(
            [list(self._sheet.spectrograms(places, None, classes)) for classes in nearby], axis=0
        )
        for spectrum, pitch in zip(spectra, kind.pitches.start + semitones, strict=True):
            yield carrier.synthesise(DB_PER_UNIT * spectrum[0], pitch, kind.framing)


class LockedNotes:
    """Rebuilds each note from its harmonics, at any pitch, with one set of phases for the whole mesh."""

    locked = True

    def __init__(self, kind: Kind, sheet: Sheet, settings: MeshSettings) -> None:
        self._kind, self._sheet, self._settings = kind, sheet, settings
        self._phases = harmonics.low_crest_phases(list(self._tones(REGULAR[::5, ::5], None)))

    def reachable(self, positions: np.ndarray) -> np.ndarray:
        return positions

    def sounds(
        self, places: np.ndarray, positions: np.ndarray, random: np.random.Generator | None = None
    ) -> Iterator[np.ndarray]:
        seeds = seeds_for(places, random)
        pitches = self._kind.pitches.start + self._kind.classes_at(places)
        return thread_map(self._note, zip(self._tones(places, random), pitches, seeds, strict=True))

    def _note(self, job: tuple[harmonics.Tone, float, int]) -> np.ndarray:
        tone, pitch, seed = job
        return harmonics.synthesise(
            tone,
            pitch,
            self._phases,
            self._settings.movement,
            np.random.default_rng(seed),
            self._kind.framing,
        )

    def _tones(self, places: np.ndarray, random: np.random.Generator | None) -> Iterator[harmonics.Tone]:
        """The GAN knows whole pitches only, so each place is a blend of those below and above it."""
        kind, semitones = self._kind, self._kind.classes_at(places)
        classes = np.stack([np.floor(semitones), np.ceil(semitones)], axis=1).astype(int).ravel()
        made = self._sheet.spectrograms(places.reshape(-1, 2).repeat(2, axis=0), random, classes)
        count = harmonics.harmonic_count(kind.pitches.start)
        tones = (
            harmonics.analyse(
                from_log(each), kind.pitches[index], count, self._settings.max_noise_db, kind.framing
            )
            for each, index in zip(made, classes, strict=True)
        )
        for share in semitones % 1:
            yield harmonics.blend(next(tones), next(tones), share)


class InvertedNotes:
    """The paper's way: PGHI, and so whole pitches only."""

    locked = False

    def __init__(self, kind: Kind, sheet: Sheet) -> None:
        self._kind, self._sheet = kind, sheet

    def reachable(self, positions: np.ndarray) -> np.ndarray:
        whole = self._kind.classes_at(positions).round() / (len(self._kind.pitches) - 1)
        return np.stack([whole, positions[:, 1]], axis=1)

    def sounds(
        self, places: np.ndarray, positions: np.ndarray, random: np.random.Generator | None = None
    ) -> Iterator[np.ndarray]:
        if random:  # as the other renderers do, so that one seed gives every renderer the same spectrograms
            random.integers(2**63, size=places.size // 2)
        made = self._sheet.spectrograms(places, random)
        return thread_map(lambda each: limited(self._sheet.invert(from_log(each))), made)
