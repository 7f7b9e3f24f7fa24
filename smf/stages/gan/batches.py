"""The GAN's training batches: spectrograms of the clips, or of random crops of them."""

import numpy as np
import torch

from smf.audio.backend import get_backend
from smf.audio.stft import clip_frames, inner_stft, to_log
from smf.run.settings import GanSettings
from smf.stages.gan import image
from smf.stages.gan.encoder import profile
from smf.stages.prepare.store import Dataset


def clip_profiles(audio: np.ndarray) -> np.ndarray:
    """(clips, 2, bins) from (clips, samples), a few at a time."""
    parts = (to_log(inner_stft(audio[start : start + 64])) for start in range(0, len(audio), 64))
    return np.concatenate([profile(torch.from_numpy(part)).numpy() for part in parts])


class ClipBatches:
    """Clips are drawn with replacement, so a dataset may be smaller than a batch."""

    def __init__(self, datasets: list[Dataset], settings: GanSettings) -> None:
        self._datasets, self._settings = [each for each in datasets if each.clips], settings
        self._rows = [
            (which, row) for which, each in enumerate(self._datasets) for row in range(len(each.clips))
        ]
        self._classes = np.concatenate([each.classes for each in self._datasets])
        weights = np.concatenate([each.weights() for each in self._datasets])
        self._weights = weights / weights.sum()
        self._profiles = None
        if settings.reconstruction:
            self._profiles = np.concatenate([clip_profiles(each.audio) for each in self._datasets])

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """`spectrogram` is (batch, frames, bins), `pitch` (batch,) and `profile` (batch, 2, bins)."""
        settings, framing = self._settings, self._datasets[0].kind.framing
        backend = get_backend(settings.transform, framing)
        random = np.random.default_rng([settings.seed, rank, step, 0])
        chosen = random.choice(len(self._weights), max(settings.batch, settings.late_batch), p=self._weights)
        clips = np.stack([self._datasets[which].audio[row] for which, row in (self._rows[i] for i in chosen)])
        if settings.kind == "image":
            spectrograms = image.to_image(clip_frames(backend.inner_stft(clips)))
        else:
            length = framing.fft_size + (settings.crop_frames - 1) * framing.hop
            starts = random.integers(0, framing.clip_samples - length + 1, len(chosen))
            crops = [clip[start : start + length] for clip, start in zip(clips, starts, strict=True)]
            spectrograms = to_log(backend.inner_stft(np.stack(crops)))
        batch = {"spectrogram": spectrograms, "pitch": self._classes[chosen]}
        return batch if self._profiles is None else batch | {"profile": self._profiles[chosen]}
