"""The carriers at a texture's anchors, and morphs of them for any place between.

The GAN's events are softer than real ones, and more alike. So where a corner is a recording, the GRU hears
that too.
"""

import numpy as np

from smf.audio.ringing import steady_peaks
from smf.run.folder import Run
from smf.run.settings import Config
from smf.run.stages import Stage
from smf.sounds.clips import spread
from smf.sounds.space import interpolate
from smf.sounds.textures.morphing import Morph
from smf.stages.explore.candidates import Candidates
from smf.stages.gan.sampler import Sampler
from smf.stages.gan.stage import portable_sampler
from smf.stages.mesh.corners import rows_named, takes_of
from smf.stages.mesh.mesh import Mesh, read_takes
from smf.stages.prepare.dataset import Dataset, Texture

_MOST_CLIPS = 256
_STAND_INS = _SURVEYED_CLIPS = 32


class CornerCarriers:
    def __init__(self, run: Run, names: list[str | None], share: float) -> None:
        """`share` of the GRU's sounds are to be morphs. Where a corner's name is none of the run's
        recordings, the nearest takes stand in. With no `names`, the labels place the recordings."""
        mesh, real, synthetic = Mesh.load(run.mesh), Dataset(run), Dataset(run, synthetic=True)
        self._arguments, self.share = (run, names, share), share
        self.space, self._places = real.kind.space(mesh.axes), mesh.places
        textures = [] if names else list(real.textures(synthetic).values())
        for name, position in zip(names, self.space.corners, strict=False):
            clips = _recorded(name, real, synthetic) if name else real.audio[:0]
            if not len(clips):
                clips = read_takes(run)[mesh.nearest_takes(position, _STAND_INS)].astype(np.float32)
            textures.append(Texture(list(clips), interpolate(mesh.contours, position)))
        self._morph = Morph(*zip(*textures, strict=True))
        surveyed = (np.stack(spread(texture.clips, _SURVEYED_CLIPS)) for texture in textures)
        self.steady_peaks = np.stack([steady_peaks(clips) for clips in surveyed])  # (anchors, bins)

    def __reduce__(self) -> tuple[type, tuple[Run, list[str | None], float]]:
        return CornerCarriers, self._arguments  # another process maps the clips for itself

    def places(self, positions: np.ndarray) -> np.ndarray:
        return np.clip(interpolate(self._places, positions), 0, 1)

    def mix(self, positions: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
        """(n, length) at (n, axes) positions, made as the GAN's own training clips are."""
        return self._morph.carriers(self.space.weights(self.places(positions)), length, random)

    def swap_in(self, takes: np.ndarray, positions: np.ndarray, random: np.random.Generator) -> None:
        """Changes the share of (n, samples) takes, in place, for mixes at their positions."""
        if count := round(self.share * len(takes)):
            takes[:count] = self.mix(positions[:count], takes.shape[1], random)


def corner_carriers(run: Run, config: Config, sampler: Sampler | None = None) -> CornerCarriers | None:
    """None where the GRU learns the mesh's takes as they are. A `sampler` saves loading the run's own."""
    dataset = Dataset(run)
    settings = dataset.kind.clock.rnn_settings(config.rnn)
    if not settings.recorded and not settings.sharpen:
        return None
    names = []
    for name in run.records()[Stage.MESH].results["corners"]:
        if name.isdecimal():  # a candidate, which may be a recording
            sampler = sampler or portable_sampler(run, config)
            origin = sampler.origin(dataset, Candidates.load(run.candidates).latents[int(name)])
            name = origin[0] if origin and origin[1] else None
        names.append(name)
    return CornerCarriers(run, names, settings.recorded)


def _recorded(name: str, real: Dataset, synthetic: Dataset) -> np.ndarray:
    """(clips, samples) of a recording or folder, and of its synthetic takes."""
    return np.concatenate(
        [real.audio[spread(rows_named(name, real), _MOST_CLIPS)], takes_of(name, synthetic)]
    )
