"""Training batches of carriers, in groups that each stand for one latent."""

import numpy as np

from smf.audio.backend import get_backend
from smf.audio.stft import to_log
from smf.run.settings import GanSettings
from smf.sounds.clips import spread
from smf.stages.gan.carriers.latents import describe
from smf.stages.prepare.store import Dataset

DRAWS = 4  # generated crops for each latent
REAL_CROPS = 2 * DRAWS  # which cost less, and make a steadier target
_BLENDED_SHARE = 0.35
_MOST_BLENDED = 4
_DESCRIBED_CLIPS = 32


def describe_recordings(dataset: Dataset) -> np.ndarray:
    """(recordings, description)"""
    pairs = zip(dataset.rows_by_file().values(), dataset.contours, strict=True)
    return np.stack(
        [describe(dataset.audio[spread(rows, _DESCRIBED_CLIPS)], contour) for rows, contour in pairs]
    )


class CarrierBatches:
    """Some groups are mixes of recordings, at the same mix of their latents. Without them, a GAN that has
    heard only a few recordings jumps from one to the next."""

    def __init__(self, real: Dataset, synthetic: Dataset, settings: GanSettings) -> None:
        self._datasets, self._settings, takes = (real, synthetic), settings, synthetic.rows_by_file()
        self._pools = {name: [(0, row) for row in rows] for name, rows in real.rows_by_file().items()}
        for name, rows in takes.items():
            self._pools[name.rpartition("#")[0]] += [(1, row) for row in rows]

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """`spectrogram` is (groups, REAL_CROPS, frames, bins). `recordings` and their `shares` are
        (groups, 4)."""
        settings, framing, pools = self._settings, self._datasets[0].kind.framing, list(self._pools.values())
        random, groups = (
            np.random.default_rng([settings.seed, rank, step, 0]),
            max(1, settings.batch // DRAWS),
        )
        length = framing.fft_size + (settings.crop_frames - 1) * framing.hop
        recordings = np.stack(
            [np.resize(random.permutation(len(pools)), _MOST_BLENDED) for _ in range(groups)]
        )
        shares, mixes = (
            np.zeros(recordings.shape, np.float32),
            np.zeros((groups, REAL_CROPS, length), np.float32),
        )
        for group in range(groups):
            count = random.choice([2, 2, 3, _MOST_BLENDED]) if random.random() < _BLENDED_SHARE else 1
            shares[group, :count] = random.dirichlet(np.ones(count))
            for recording, share in zip(recordings[group, :count], shares[group, :count], strict=True):
                rows = random.integers(len(pools[recording]), size=REAL_CROPS)
                starts = random.integers(framing.clip_samples - length + 1, size=REAL_CROPS)
                for mix, (which, row), start in zip(
                    mixes[group], (pools[recording][i] for i in rows), starts, strict=True
                ):
                    mix += np.sqrt(share) * self._datasets[which].audio[row, start : start + length]
        spectrograms = to_log(get_backend(settings.transform, framing).inner_stft(mixes), framing)
        return {"spectrogram": spectrograms, "recordings": recordings, "shares": shares}
