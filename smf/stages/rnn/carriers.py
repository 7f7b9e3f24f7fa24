"""The carriers at a texture's corners, and mixes of them for any place between.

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
from smf.stages.explore.candidates import Candidates
from smf.stages.gan.sampler import Sampler
from smf.stages.gan.stage import portable_sampler
from smf.stages.mesh.corners import rows_named, takes_of
from smf.stages.mesh.mesh import Mesh, read_takes
from smf.stages.prepare.dataset import Dataset

_MOST_CLIPS = 256
_STAND_INS = _SURVEYED_CLIPS = 32


class CornerCarriers:
    def __init__(self, run: Run, names: list[str | None], share: float) -> None:
        """`share` of the GRU's sounds are to be mixes. Where a corner's name is none of the run's
        recordings, the nearest takes stand in."""
        mesh, real, synthetic = Mesh.load(run.mesh), Dataset(run), Dataset(run, synthetic=True)
        self.share, self.space, self._places, self._clips = share, real.kind.space(mesh.axes), mesh.places, []
        for name, position in zip(names, self.space.corners, strict=True):
            clips = _recorded(name, real, synthetic) if name else real.audio[:0]
            if not len(clips):
                clips = read_takes(run)[mesh.nearest_takes(position, _STAND_INS)].astype(np.float32)
            self._clips.append(clips)
        surveyed = (np.stack(spread(list(clips), _SURVEYED_CLIPS)) for clips in self._clips)
        self.steady_peaks = np.stack([steady_peaks(clips) for clips in surveyed])  # (corners, bins)

    def weights(self, positions: np.ndarray) -> np.ndarray:
        """(n, corners): each one's share of the power at (n, axes) positions."""
        return self.space.weights(np.clip(interpolate(self._places, positions), 0, 1))

    def mix(self, positions: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
        """(n, length), mixed as the GAN's own training clips are."""
        count, mixes = len(positions), np.zeros((len(positions), length), np.float32)
        for clips, weights in zip(self._clips, self.weights(positions).T, strict=True):
            starts = random.integers(clips.shape[1] - length + 1, size=(count, 1))
            gains = np.sqrt(weights) * random.choice([-1, 1], count)
            mixes += (
                gains[:, None]
                * clips[random.integers(len(clips), size=(count, 1)), starts + np.arange(length)]
            )
        return mixes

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
            sampler = sampler or portable_sampler(run, config, dataset.kind)
            origin = sampler.origin(dataset, Candidates.load(run.candidates).latents[int(name)])
            name = origin[0] if origin and origin[1] else None
        names.append(name)
    return CornerCarriers(run, names, settings.recorded)


def _recorded(name: str, real: Dataset, synthetic: Dataset) -> np.ndarray:
    """(clips, samples) of a recording or folder, and of its synthetic takes."""
    return np.concatenate(
        [real.audio[spread(rows_named(name, real), _MOST_CLIPS)], takes_of(name, synthetic)]
    )
