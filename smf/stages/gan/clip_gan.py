"""The paper's GAN, in which a clip's spectrogram is the whole sound.

With `gan.kind=band` or `gan.reconstruction`, it is that of the first release's runs.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from smf.audio import pghi
from smf.audio.backend import Backend, get_backend
from smf.audio.bands import band_filters
from smf.audio.framing import NARROW
from smf.audio.level import limited, normalise
from smf.audio.stft import clip_frames, from_log, to_log
from smf.run.settings import GanSettings, MeshSettings
from smf.sounds.kind import Kind
from smf.stages.gan.band import BandCritic, BandGenerator
from smf.stages.gan.image import ImageCritic, ImageGenerator, to_image
from smf.stages.gan.layers import Growth
from smf.stages.gan.sampler import Random, Renderer, Sampler, Surface, seeds_for
from smf.stages.gan.spectrograms import (
    LOG_POWER,
    SpectrogramSampler,
    clip_profiles,
    crop_samples,
    profile,
    profile_error,
)
from smf.stages.gan.wgan import Attempt, Wgan, descend
from smf.stages.prepare.dataset import Dataset
from smf.stages.training.transfer import sent
from smf.support.parallel import thread_map

_MOST_KEPT_IMAGES = 1024  # 130 MB
_FIRST_LATE_STAGE = 3
_ENCODED_CANDIDATES = 2 / 3
_FIT_RATE, _FIT_LEASH = 0.05, 1e-3


def make_generator(settings: GanSettings, kind: Kind) -> ImageGenerator | BandGenerator:
    if settings.kind == "band":
        return BandGenerator(settings.latents, len(kind.pitches), settings.channels, settings.width)
    return ImageGenerator(
        settings.latents, len(kind.pitches), settings.image_channels, settings.padding == "repeat"
    )


def make_critic(settings: GanSettings, kind: Kind) -> ImageCritic | BandCritic:
    if settings.kind == "band":
        return BandCritic(len(kind.pitches), settings.channels, NARROW.bins)
    return ImageCritic(len(kind.pitches), settings.image_channels)


def _encoder(settings: GanSettings, kind: Kind) -> Any:
    if not settings.reconstruction:
        return None
    from smf.stages.gan.earlier.encoder import Encoder

    return Encoder(settings, len(kind.pitches))


class ClipBatches:
    """Clips are drawn with replacement, so a dataset may be smaller than a batch."""

    def __init__(self, datasets: list[Dataset], settings: GanSettings) -> None:
        datasets, self._settings = [dataset for dataset in datasets if dataset.clips], settings
        self._rows = [(dataset, row) for dataset in datasets for row in range(len(dataset.clips))]
        self._classes = np.concatenate([dataset.classes for dataset in datasets])
        weights = np.concatenate([dataset.weights() for dataset in datasets])
        self._weights = weights / weights.sum()
        self._images: dict[int, np.ndarray] = {}
        self._profiles = None
        if settings.reconstruction:
            self._profiles = np.concatenate([clip_profiles(dataset.audio) for dataset in datasets])

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """`spectrogram` is (batch, frames, bins), `pitch` (batch,) and `profile` (batch, 2, bins)."""
        settings, backend = self._settings, get_backend(self._settings.transform)
        random = np.random.default_rng([settings.seed, rank, step, 0])
        chosen = random.choice(len(self._weights), max(settings.batch, settings.late_batch), p=self._weights)
        if settings.kind == "image":
            spectrograms = np.stack([self._image(index, backend) for index in chosen])
        else:
            length = crop_samples(settings)
            starts = random.integers(0, NARROW.clip_samples - length + 1, len(chosen))
            crops = [self._clip(index)[start:][:length] for index, start in zip(chosen, starts, strict=True)]
            spectrograms = to_log(backend.inner_stft(np.stack(crops)))
        batch = {"spectrogram": spectrograms, "pitch": self._classes[chosen]}
        return batch if self._profiles is None else batch | {"profile": self._profiles[chosen]}

    def _clip(self, index: int) -> np.ndarray:
        dataset, row = self._rows[index]
        return dataset.audio[row]

    def _image(self, index: int, backend: Backend) -> np.ndarray:
        """Kept, since making them costs more than a step of the first stages."""
        if index in self._images:
            return self._images[index]
        made = to_image(clip_frames(backend.inner_stft(self._clip(index)[None])))[0]
        if len(self._images) < _MOST_KEPT_IMAGES:
            self._images[index] = made
        return made


class ClipGan(Wgan):
    def __init__(self, settings: GanSettings, real: Dataset, synthetic: Dataset) -> None:
        networks = [make(settings, real.kind) for make in (make_generator, _encoder, make_critic)]
        super().__init__(settings, real, ClipBatches([real, synthetic], settings), *networks)
        self.classes = len(real.kind.pitches)

    def attempt(self, batch: dict[str, Tensor], growth: Growth, random: np.random.Generator) -> Attempt:
        settings = self.settings
        size = (growth.stage >= _FIRST_LATE_STAGE and settings.late_batch) or settings.batch
        real, pitch = self.critic.coarsen(batch["spectrogram"][:size], growth), batch["pitch"][:size]
        latent = sent(random.standard_normal((size, settings.latents), np.float32), self.device)
        if self.encoder:
            latent, divergence = self.encoder.reparameterise(latent, batch["profile"], pitch)
        noise = self.generator.draw_noise(random, size, settings.crop_frames)
        fake = self.generator(latent, pitch, noise, growth).float()
        return Attempt(
            real,
            fake,
            pitch,
            lambda: self.encoder.loss(real, fake, divergence, self.figures) if self.encoder else 0.0,
        )

    def sampler(self) -> Sampler:
        return ClipSampler(self.average, None, self.settings)

    @staticmethod
    def load(settings: GanSettings, dataset: Dataset, trained: Callable[..., Any]) -> Sampler:
        generator, encoder = make_generator(settings, dataset.kind), _encoder(settings, dataset.kind)
        return ClipSampler(trained(generator), encoder and trained(encoder, "encoder"), settings)


class ClipSampler(SpectrogramSampler):
    may_jump = True

    def __init__(self, generator: Any, encoder: Any, settings: GanSettings) -> None:
        super().__init__(generator, settings)
        self._encoder = encoder

    def draw(
        self, dataset: Dataset, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the prior, at the recordings' pitches. With an encoder, most are near the recordings."""
        weights = dataset.weights()
        clips = random.choice(len(weights), count, p=weights / weights.sum())
        classes = dataset.classes[clips]
        latents = random.standard_normal((count, self.latents), dtype=np.float32)
        firsts = np.sort(np.unique(clips, return_index=True)[1])  # so that no clip repeats
        rows = firsts[: int(count * _ENCODED_CANDIDATES)]
        if self._encoder and len(rows):
            latents[rows] = self.encode(clip_profiles(dataset.audio[clips[rows]]), classes[rows])
        return latents, classes

    def faults(self, unsteadiness: np.ndarray, ringing: np.ndarray) -> list[np.ndarray]:
        """The GRU holds a tone only where it is given the pitch."""
        return [unsteadiness] if self._generator.classes else [unsteadiness, ringing]

    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        """By PGHI (the paper's section 2.2), at the standard level."""
        return normalise(pghi.invert(magnitude, self._backend))

    @torch.no_grad()
    def encode(self, profiles: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """The encoder's best guess for each profile; without an encoder, the middle of the prior."""
        if self._encoder is None:
            return np.zeros((len(profiles), self.latents), np.float32)
        return self._encoder(self._tensor(profiles), self._tensor(classes).long())[0].cpu().numpy()

    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        wanted, classes = clip_profiles(clips).mean(0, keepdims=True), np.array([pitch_class])
        generator, target, random = self._generator, self._tensor(wanted), np.random.default_rng(0)

        def error(latent: Tensor) -> Tensor:
            noise = generator.draw_noise(random, 1, NARROW.clip_frames)
            made = profile(
                generator.on_standard_scale(generator(latent, self._tensor(classes).long(), noise))
            )
            made = made + (_level(target) - _level(made))  # every sound is set to one level in the end
            return profile_error(made, target).sum() + (_bands(made) - _bands(target)).abs().mean()

        return descend(self._tensor(self.encode(wanted, classes)), error, steps, _FIT_RATE, _FIT_LEASH)

    def renderer(
        self, surface: Surface, recordings: list[np.ndarray | None], settings: MeshSettings
    ) -> Renderer:
        if surface.space.pitches and settings.phase_lock:
            from smf.stages.gan.earlier.locked_notes import locked_notes

            return locked_notes(surface, settings)
        if not surface.space.pitches and settings.borrow_movement:
            from smf.stages.gan.earlier.borrowed_movement import borrowing

            return borrowing(surface, recordings)

        def sounds(places: np.ndarray, positions: np.ndarray, random: Random) -> Iterator[np.ndarray]:
            seeds_for(places, random)  # as the others do, so that one seed gives all the same spectrograms
            return thread_map(
                lambda made: limited(self.invert(from_log(made))), surface.spectrograms(places, random)
            )

        return Renderer(sounds, whole_pitches=bool(surface.space.pitches))


def _level(profiles: Tensor) -> Tensor:
    return torch.logsumexp(LOG_POWER * profiles[:, 1], dim=1) / LOG_POWER


def _bands(profiles: Tensor) -> Tensor:
    """Each band's share of the power, on the log scale. The ear sums a band; it does not check each bin."""
    shares = (LOG_POWER * profiles[:, 1]).softmax(1) @ sent(band_filters(), profiles.device)
    return (shares + 1e-5).log() / LOG_POWER
