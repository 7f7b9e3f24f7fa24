"""A recording's sound after each stage, to find the stage that lost it."""

import numpy as np

from smf.audio.stft import from_log
from smf.run.folder import Run
from smf.run.settings import Config
from smf.sounds.clips import spread
from smf.sounds.comparison import resampled
from smf.sounds.grid import interpolate
from smf.sounds.kind import Kind
from smf.stages.gan.families import portable_sampler
from smf.stages.mesh.store import Mesh, read_takes
from smf.stages.report.pairs import Pair
from smf.stages.rnn.corners import corner_carriers

_MOST_FITTED_CLIPS = 32


class Tracer:
    def __init__(self, run: Run, config: Config, kind: Kind, mesh: Mesh) -> None:
        self._kind, self._comparison = kind, kind.comparison()
        self._mesh, self._takes, self._seed = mesh, read_takes(run), config.report.seed
        self._sampler = portable_sampler(run, config, kind)
        self._corners = corner_carriers(run, config, self._sampler)
        # Only a GAN with no encoder has to search for a recording's latent.
        self._fit_steps = 0 if config.gan.reconstruction else config.mesh.fit_steps

    def sounds(self, pair: Pair) -> dict[str, np.ndarray]:
        """By stage, up to the GRU."""
        sounds = {
            "recordings": self._comparison.restore(pair.part, self._seed),
            "gan": self._generated(pair),
            "mesh": self._taught(pair),
        }
        return {stage: self._comparison.beside(sound, pair.recording) for stage, sound in sounds.items()}

    def _generated(self, pair: Pair) -> np.ndarray:
        """The GAN's nearest to this recording, whichever corner was chosen."""
        sampler, part, count = self._sampler, pair.part, self._comparison.clips
        classes = self._kind.classes_at(np.array(pair.position)).round().astype(int)
        clips = np.stack(spread(list(part.clips), _MOST_FITTED_CLIPS))
        latent = sampler.fit(clips, part.contour[None], int(classes[0]), self._fit_steps)[None]
        made = sampler.spectrograms(
            latent.repeat(count, 0), classes.repeat(count), np.random.default_rng(self._seed)
        )
        sounds = [sampler.invert(from_log(each)) for each in made]
        return self._comparison.assemble(sounds, sampler.contours(latent, classes)[0], part, self._seed)

    def _taught(self, pair: Pair) -> np.ndarray:
        """The sounds that the GRU was given around the pair's position, under the mesh's contour there."""
        mesh, position, kind = self._mesh, np.array(pair.position, float), self._kind
        rows = mesh.nearest_takes(position, self._comparison.clips)
        semitones = kind.classes_at(position) - kind.classes_at(mesh.take_settings[rows])
        takes = self._takes[rows].astype(np.float32)
        if self._corners:
            self._corners.swap_in(takes, mesh.take_settings[rows], np.random.default_rng(self._seed))
        clips = [
            resampled(take, kind.framing.rate, shift, kind.framing)[:, 0]
            for take, shift in zip(takes, semitones, strict=True)
        ]
        contour = interpolate(mesh.contours, interpolate(mesh.places, position))
        return self._comparison.assemble(clips, contour, pair.part, self._seed)
