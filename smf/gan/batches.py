"""The GAN's training batches: spectrograms of the clips, or of random crops of them."""

import numpy as np
import torch

from smf.audio import CLIP_SAMPLES
from smf.audio.backend import get_backend
from smf.audio.stft import FFT_SIZE, HOP_SAMPLES, inner_stft, to_log
from smf.dataset.store import Dataset
from smf.gan import image
from smf.gan.encoder import profile
from smf.settings import GanSettings


def clip_profiles(audio: np.ndarray) -> np.ndarray:
    """(clips, 2, bins) from (clips, samples), a few at a time."""
    parts = (to_log(inner_stft(audio[start : start + 64])) for start in range(0, len(audio), 64))
    return np.concatenate([profile(torch.from_numpy(part)).numpy() for part in parts])


class ClipBatches:
    """Clips are drawn with replacement, so a dataset may be smaller than a batch."""

    def __init__(self, dataset: Dataset, settings: GanSettings) -> None:
        self._dataset, self._settings = dataset, settings
        self._backend = get_backend(settings.transform)
        self._weights = dataset.weights()
        self._profiles = clip_profiles(dataset.audio) if settings.reconstruction else None

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        settings = self._settings
        random = np.random.default_rng([settings.seed, rank, step, 0])
        chosen = random.choice(len(self._weights), max(settings.batch, settings.late_batch), p=self._weights)
        clips = self._dataset.audio[chosen]
        if settings.kind == "image":
            inner = self._backend.inner_stft(clips)  # three frames short; the wrap would be learnt as a click
            spectrograms = image.to_image(np.pad(inner, ((0, 0), (2, 1), (0, 0)), mode="reflect"))
        else:
            length = FFT_SIZE + (settings.crop_frames - 1) * HOP_SAMPLES
            starts = random.integers(0, CLIP_SAMPLES - length + 1, len(chosen))
            crops = [clip[start : start + length] for clip, start in zip(clips, starts, strict=True)]
            spectrograms = to_log(self._backend.inner_stft(np.stack(crops)))
        batch = {"spectrogram": spectrograms, "pitch": self._dataset.classes[chosen]}
        return batch if self._profiles is None else batch | {"profile": self._profiles[chosen]}
