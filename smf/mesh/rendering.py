"""The sound of places on the surface."""

from collections.abc import Iterator

import numpy as np

from smf.audio.stft import from_log
from smf.gan.sampler import Sampler
from smf.mesh import harmonics
from smf.mesh.surface import REGULAR, Surface
from smf.parallel import thread_map
from smf.settings import MeshSettings


class Renderer:
    def __init__(self, sampler: Sampler, surface: Surface, settings: MeshSettings) -> None:
        self._sampler, self._surface, self._settings = sampler, surface, settings
        self.locked = bool(surface.pitches) and settings.phase_lock
        if self.locked:
            self._phases = harmonics.low_crest_phases(list(self._tones(REGULAR[::5, ::5], None)))

    def sounds(self, places: np.ndarray, random: np.random.Generator | None = None) -> Iterator[np.ndarray]:
        """A clip for each place: fresh takes from `random`, or else one take for all."""
        surface = self._surface
        if not self.locked:
            made = self._sampler.spectrograms(
                surface.latents(places), surface.semitones(places).round(), random
            )
            return thread_map(self._sampler.sound, made)
        pitches = surface.pitches.start + surface.semitones(places)
        seeds = random.integers(2**63, size=len(pitches)) if random else np.zeros(len(pitches), int)

        def rebuild(job: tuple[harmonics.Tone, float, int]) -> np.ndarray:
            tone, pitch, seed = job
            breath = np.random.default_rng(seed)
            return harmonics.synthesise(tone, pitch, self._phases, self._settings.movement, breath)

        return thread_map(rebuild, zip(self._tones(places, random), pitches, seeds, strict=True))

    def _tones(self, places: np.ndarray, random: np.random.Generator | None) -> Iterator[harmonics.Tone]:
        """The GAN knows whole pitches only, so each place is a blend of those below and above it."""
        surface = self._surface
        semitones = surface.semitones(places)
        classes = np.stack([np.floor(semitones), np.ceil(semitones)], axis=1).astype(int).ravel()
        made = self._sampler.spectrograms(surface.latents(places).repeat(2, axis=0), classes, random)
        count = harmonics.harmonic_count(surface.pitches.start)
        tones = (
            harmonics.analyse(from_log(each), surface.pitches[index], count, self._settings.max_noise_db)
            for each, index in zip(made, classes, strict=True)
        )
        for share in semitones % 1:
            yield harmonics.blend(next(tones), next(tones), share)
