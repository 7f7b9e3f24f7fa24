"""What the generators of spectrograms share: a summary of one, and drawing many."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from smf.audio.backend import get_backend
from smf.audio.framing import NARROW
from smf.audio.stft import NEPERS_PER_UNIT, inner_stft, to_log
from smf.run.settings import GanSettings
from smf.stages.gan.sampler import Random, Sampler
from smf.support.parallel import thread_map

_LIMIT = 4.0  # far past any real level; a barely trained generator could overflow without it
LOG_POWER = 2 * NEPERS_PER_UNIT  # for each unit of the log scale


def profile(spectrogram: Tensor) -> Tensor:
    """(batch, 2, bins): each bin's mean level, and the level of its mean power. Crackle sets them apart."""
    power = torch.logsumexp(spectrogram * LOG_POWER, dim=1) - math.log(spectrogram.shape[1])
    return torch.stack([spectrogram.mean(1), power / LOG_POWER], dim=1)


def profile_error(made: Tensor, target: Tensor) -> Tensor:
    """(batch,): the L1 distance between profiles, as a mean in which the audible bins count for more."""
    weight = 1 + 3 * torch.maximum(made.detach(), target).add(0.25).clamp(0, 1)
    return ((made - target).abs() * weight).mean((1, 2)) / weight.mean((1, 2))


def clip_profiles(audio: np.ndarray) -> np.ndarray:
    """(clips, 2, bins) from (clips, samples), a few at a time."""
    parts = (to_log(inner_stft(audio[start : start + 64])) for start in range(0, len(audio), 64))
    return np.concatenate([profile(torch.from_numpy(part)).numpy() for part in parts])


def crop_samples(settings: GanSettings) -> int:
    return NARROW.fft_size + (settings.crop_frames - 1) * NARROW.hop


class SpectrogramSampler(Sampler):
    def __init__(self, generator: Any, settings: GanSettings) -> None:
        self._generator, self.latents = generator, generator.latents
        self._backend, self._device = get_backend(settings.transform), next(generator.parameters()).device

    def spectrograms(
        self, latents: np.ndarray, classes: np.ndarray, random: Random = None
    ) -> Iterator[np.ndarray]:
        generator, size = self._generator, self._generator.clips_at_once
        shared = generator.draw_noise(np.random.default_rng(0), 1, NARROW.clip_frames)

        def noise_for(part: slice) -> Any:
            return generator.draw_noise(random, len(classes[part]), NARROW.clip_frames) if random else shared

        @torch.no_grad()
        def generate(job: tuple[slice, Any]) -> np.ndarray:
            part, noise = job
            made = generator(self._tensor(latents[part]), self._tensor(classes[part]).long(), noise).float()
            return generator.on_standard_scale(made).clamp(-_LIMIT, _LIMIT).cpu().numpy()

        parts = (slice(start, start + size) for start in range(0, len(classes), size))
        for made in thread_map(generate, ((part, noise_for(part)) for part in parts)):
            yield from made

    def _tensor(self, values: np.ndarray) -> Tensor:
        return torch.tensor(values, dtype=torch.float32, device=self._device)
