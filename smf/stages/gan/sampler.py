"""A trained GAN of spectrograms, as later stages use it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from smf.audio import pghi
from smf.audio.backend import get_backend
from smf.audio.bands import band_filters
from smf.audio.level import normalise
from smf.audio.stft import NEPERS_PER_UNIT
from smf.run.settings import GanSettings
from smf.stages.gan.batches import clip_profiles
from smf.stages.gan.encoder import Encoder, profile, profile_error
from smf.stages.gan.networks import Generator
from smf.stages.gan.sampling import Sampler
from smf.stages.prepare.store import Dataset

_LIMIT = 4.0  # far past any real level; a barely trained generator could overflow without it
_ENCODED_SHARE = 2 / 3
_FIT_RATE = 0.05
_FIT_LEASH = 1e-3  # holds a fitted latent near the encoder's, where the generator has been trained


class SpectrumSampler(Sampler):
    def __init__(self, generator: Generator, encoder: Encoder | None, settings: GanSettings) -> None:
        self._generator, self._encoder = generator, encoder
        self._backend = get_backend(settings.transform, generator.framing)
        self._device = next(generator.parameters()).device
        self.latents = generator.latents

    def draw(
        self, dataset: Dataset, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Latents and classes of candidates: most near the recordings, and the rest from the prior."""
        weights = dataset.weights()
        clips = random.choice(len(weights), count, p=weights / weights.sum())
        classes = dataset.classes[clips]
        latents = random.standard_normal((count, self.latents), dtype=np.float32)
        encoded = np.unique(clips, return_index=True)[1]  # a clip's first draw only, so that none repeats
        encoded = np.sort(encoded)[: int(count * _ENCODED_SHARE) if self._encoder else 0]
        if len(encoded):
            latents[encoded] = self.encode(clip_profiles(dataset.audio[clips[encoded]]), classes[encoded])
        return latents, classes

    def spectrograms(
        self,
        latents: np.ndarray,
        classes: np.ndarray,
        random: np.random.Generator | None = None,
        blends: np.ndarray | None = None,
    ) -> Iterator[np.ndarray]:
        generator, size = self._generator, self._generator.clips_at_once
        shared = generator.draw_noise(np.random.default_rng(0), 1, generator.framing.clip_frames)
        for start in range(0, len(classes), size):
            part = slice(start, start + size)
            noise = (
                generator.draw_noise(random, len(classes[part]), generator.framing.clip_frames)
                if random
                else shared
            )
            if blends is None:
                yield from self._generate(latents[part], classes[part], noise)
            else:
                made = [
                    self._generate(np.tile(each, (len(blends[part]), 1)), classes[part], noise)
                    for each in latents
                ]
                yield from np.einsum("bl,lbfk->bfk", blends[part].astype(np.float32), np.stack(made))

    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        """The magnitude of one of those clips, as sound at the standard level."""
        return normalise(pghi.invert(magnitude, self._backend))

    def encode(self, profiles: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """The encoder's best guess for each profile; without an encoder, the middle of the prior."""
        if self._encoder is None:
            return np.zeros((len(profiles), self.latents), np.float32)
        with torch.no_grad():
            return self._encoder(*self._tensors(profiles, classes))[0].cpu().numpy()

    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        """The one latent that sounds most like (clips, samples): the encoder's guess, refined by descent."""
        profiles = clip_profiles(clips)
        generator, wanted, classes = self._generator, profiles.mean(0, keepdims=True), np.array([pitch_class])
        (target, pitch), (guess, _) = (
            self._tensors(wanted, classes),
            self._tensors(self.encode(wanted, classes), classes),
        )
        latent = guess.clone().requires_grad_()
        optimizer = torch.optim.Adam([latent], _FIT_RATE)
        random = np.random.default_rng(0)
        for step in range(steps):
            optimizer.param_groups[0]["lr"] = _FIT_RATE * (1 - step / steps)
            spectrogram = generator(
                latent, pitch, generator.draw_noise(random, 1, generator.framing.clip_frames)
            )
            made = profile(generator.on_standard_scale(spectrogram))
            made = made + (_level(target) - _level(made))  # every sound is set to one level in the end
            error = profile_error(made, target) + (_bands(made) - _bands(target)).abs().mean()
            optimizer.zero_grad()
            (error.sum() + _FIT_LEASH * (latent - guess).square().sum()).backward()
            optimizer.step()
        return latent.detach()[0].cpu().numpy()

    @torch.no_grad()
    def _generate(self, latents: np.ndarray, classes: np.ndarray, noise: Any) -> np.ndarray:
        made = self._generator(*self._tensors(latents, classes), noise).float()
        return self._generator.on_standard_scale(made).clamp(-_LIMIT, _LIMIT).cpu().numpy()

    def _tensors(self, values: np.ndarray, classes: np.ndarray) -> tuple[torch.Tensor, torch.Tensor]:
        return (
            torch.tensor(values, dtype=torch.float32, device=self._device),
            torch.tensor(classes, dtype=torch.int64, device=self._device),
        )


def _level(profiles: torch.Tensor) -> torch.Tensor:
    return torch.logsumexp(2 * NEPERS_PER_UNIT * profiles[:, 1], dim=1) / (2 * NEPERS_PER_UNIT)


def _bands(profiles: torch.Tensor) -> torch.Tensor:
    """Each band's share of the power, on the log scale. The ear sums a band; it does not check each bin."""
    shares = (2 * NEPERS_PER_UNIT * profiles[:, 1]).softmax(1) @ torch.from_numpy(band_filters()).to(
        profiles.device
    )
    return (shares + 1e-5).log() / (2 * NEPERS_PER_UNIT)
