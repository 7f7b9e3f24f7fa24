"""The sound of places on the surface."""

from collections.abc import Iterator

import numpy as np

from smf.audio.stft import from_log
from smf.mesh import harmonics, movement
from smf.mesh.surface import REGULAR, Surface, corner_weights
from smf.parallel import thread_map
from smf.settings import MeshSettings


class Renderer:
    def __init__(self, surface: Surface, recordings: list[np.ndarray | None], settings: MeshSettings) -> None:
        """`recordings` has the clips of each corner that is a recording."""
        self._surface, self._settings = surface, settings
        self.locked = bool(surface.pitches) and settings.phase_lock
        if self.locked:
            self._phases = harmonics.low_crest_phases(list(self._tones(REGULAR[::5, ::5], None)))
        borrows = settings.borrow_movement and not surface.pitches
        self._pools = [
            movement.envelopes_of(clips) if borrows and clips is not None else None for clips in recordings
        ]

    def sounds(
        self, places: np.ndarray, settings: np.ndarray, random: np.random.Generator | None = None
    ) -> Iterator[np.ndarray]:
        """A clip for each place, which the controls reach at `settings`: fresh takes from `random`, or else
        one take for all."""
        count = places.size // 2
        seeds = random.integers(2**63, size=count) if random else np.zeros(count, int)
        if self.locked:
            pitches = self._surface.pitches.start + self._surface.semitones(places)
            return thread_map(self._note, zip(self._tones(places, random), pitches, seeds, strict=True))
        made = self._surface.spectrograms(places, random)
        return thread_map(self._texture, zip(made, corner_weights(settings), seeds, strict=True))

    def _note(self, job: tuple[harmonics.Tone, float, int]) -> np.ndarray:
        tone, pitch, seed = job
        return harmonics.synthesise(
            tone, pitch, self._phases, self._settings.movement, np.random.default_rng(seed)
        )

    def _texture(self, job: tuple[np.ndarray, np.ndarray, int]) -> np.ndarray:
        spectrogram, weights, seed = job
        magnitude = from_log(spectrogram)
        if any(pool is not None for pool in self._pools):
            magnitude = movement.with_movement(magnitude, self._pools, weights, np.random.default_rng(seed))
        return movement.limited(self._surface.sampler.sound(magnitude))

    def _tones(self, places: np.ndarray, random: np.random.Generator | None) -> Iterator[harmonics.Tone]:
        """The GAN knows whole pitches only, so each place is a blend of those below and above it."""
        surface = self._surface
        semitones = surface.semitones(places)
        classes = np.stack([np.floor(semitones), np.ceil(semitones)], axis=1).astype(int).ravel()
        made = surface.spectrograms(places.reshape(-1, 2).repeat(2, axis=0), random, classes)
        count = harmonics.harmonic_count(surface.pitches.start)
        tones = (
            harmonics.analyse(from_log(each), surface.pitches[index], count, self._settings.max_noise_db)
            for each, index in zip(made, classes, strict=True)
        )
        for share in semitones % 1:
            yield harmonics.blend(next(tones), next(tones), share)
