"""The GAN's training batches: spectrograms of the clips, or of random crops of them."""

import numpy as np
import torch

from smf.audio.backend import Backend, get_backend
from smf.audio.stft import clip_frames, inner_stft, to_log
from smf.run.settings import GanSettings
from smf.stages.gan import image
from smf.stages.gan.encoder import profile
from smf.stages.prepare.store import Dataset

_MOST_KEPT_IMAGES = 1024  # 130 MB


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
        self._images: dict[int, np.ndarray] = {}
        self._profiles = None
        if settings.reconstruction:
            self._profiles = np.concatenate([clip_profiles(each.audio) for each in self._datasets])

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """`spectrogram` is (batch, frames, bins), `pitch` (batch,) and `profile` (batch, 2, bins)."""
        settings, framing = self._settings, self._datasets[0].kind.framing
        backend = get_backend(settings.transform, framing)
        random = np.random.default_rng([settings.seed, rank, step, 0])
        chosen = random.choice(len(self._weights), max(settings.batch, settings.late_batch), p=self._weights)
        if settings.kind == "image":
            spectrograms = np.stack([self._image(index, backend) for index in chosen])
        else:
            length = framing.fft_size + (settings.crop_frames - 1) * framing.hop
            starts = random.integers(0, framing.clip_samples - length + 1, len(chosen))
            crops = [
                self._clip(index)[start : start + length] for index, start in zip(chosen, starts, strict=True)
            ]
            spectrograms = to_log(backend.inner_stft(np.stack(crops)))
        batch = {"spectrogram": spectrograms, "pitch": self._classes[chosen]}
        return batch if self._profiles is None else batch | {"profile": self._profiles[chosen]}

    def _clip(self, index: int) -> np.ndarray:
        which, row = self._rows[index]
        return self._datasets[which].audio[row]

    def _image(self, index: int, backend: Backend) -> np.ndarray:
        """Kept, since making them costs more than a step of the first stages."""
        if index in self._images:
            return self._images[index]
        made = image.to_image(clip_frames(backend.inner_stft(self._clip(index)[None])))[0]
        if len(self._images) < _MOST_KEPT_IMAGES:
            self._images[index] = made
        return made
