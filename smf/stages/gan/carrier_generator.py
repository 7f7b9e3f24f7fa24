"""The generator of textures: a latent gives a contour, and a carrier with sparse events over a steady bed."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from smf.audio.bands import band_filters
from smf.audio.framing import NARROW
from smf.audio.stft import gaussian, to_log
from smf.run.settings import GanSettings
from smf.sounds.clips import spread
from smf.sounds.textures.contour import Contour, recolourings
from smf.sounds.textures.flattening import CARRIER_RMS
from smf.stages.gan.band import BandGenerator, Noise
from smf.stages.gan.events import IMPACTS, INSTANTS, TINTS, Events
from smf.stages.gan.layers import GROWN, Growth
from smf.stages.gan.spectrograms import LOG_POWER, clip_profiles
from smf.stages.prepare.dataset import Dataset
from smf.stages.training.transfer import sent

# A carrier is flat already. At the band GAN's own gains, each step's noise would stripe it.
_SPECTRUM_GAIN, _MOVEMENT_GAIN = 0.1, 0.25
SPARE = 3  # the last dimensions only recolour a sound, so that even one recording has variations
_RECOLOURING_DB = 4
_DESCRIBED_CLIPS = 32
_PROFILE_WEIGHT = 15  # a profile's unit is 40 dB
_FURTHEST = 1.5  # times as far out as any recording, for one that was not among them


@dataclass(frozen=True)
class EventNoise(Noise):
    impacts: Tensor  # (batch, frames × INSTANTS, IMPACTS)
    tints: Tensor  # (batch, frames, TINTS)
    resonances: Tensor  # (batch, frames, bins)


class CarrierGenerator(BandGenerator):
    """The stages of growth add ever faster movement. The grain and the events are always at full
    resolution."""

    def __init__(self, settings: GanSettings) -> None:
        super().__init__(settings.latents, 0, settings.channels, settings.width)
        self.space = LatentSpace(settings.latents)
        self.events = Events(settings.width)
        # White noise at a carrier's level, on the log scale. The mean of its log power is 0.58 under the log
        # of its mean.
        magnitude = CARRIER_RMS * np.linalg.norm(gaussian(NARROW).window) * math.exp(-np.euler_gamma / 2)
        self.bed = float(to_log(np.array(magnitude)))

    def draw_noise(self, random: np.random.Generator, batch: int, frames: int) -> EventNoise:
        noise, sizes = super().draw_noise(random, batch, frames), (INSTANTS * IMPACTS, TINTS, NARROW.bins)
        normals = (random.standard_normal((batch, frames, size), dtype=np.float32) for size in sizes)
        impacts, tints, resonances = (sent(normal, noise.grain.device) for normal in normals)
        return EventNoise(noise.stages, noise.grain, impacts.reshape(batch, -1, IMPACTS), tints, resonances)

    def forward(self, latent: Tensor, pitch: Tensor, noise: Noise, growth: Growth = GROWN) -> Tensor:
        """(batch, frames, bins). Noise with n rows for each latent gives n consecutive rows for each."""
        assert isinstance(noise, EventNoise)
        style, draws = self.style(latent @ self.space.mixing, pitch), max(1, len(noise.grain) // len(latent))

        def grouped(x: Tensor) -> Tensor:
            return x.unflatten(0, (-1, draws))

        movement = self.movement(style.repeat_interleave(draws, 0), noise, growth, lambda stage: 0).float()
        if growth.coarseness > 1:
            movement = movement.repeat_interleave(growth.coarseness, 1)
        grain, style = LOG_POWER * grouped(noise.grain), style[:, None]
        smooth, grainy = self.events(
            style[:, 0, 0], *map(grouped, (noise.impacts, noise.tints, noise.resonances))
        )
        grain_gain = 1.2 * torch.sigmoid(0.3 * self.grain_gain(style).float() + 1.6)  # 1 at first
        power = (1 + grainy) * (grain_gain * grain).exp() + smooth
        level = self.bed + self.spectrum(style).float() * _SPECTRUM_GAIN
        return (level + grouped(movement) * _MOVEMENT_GAIN + power.log() / LOG_POWER).flatten(0, 1)


def describe(clips: np.ndarray, packed_contour: np.ndarray) -> np.ndarray:
    """One recording's description, from its (clips, samples) carriers."""
    filters = band_filters()
    profile = clip_profiles(clips).mean(0) @ (filters / filters.sum(0))
    return np.concatenate([packed_contour, _PROFILE_WEIGHT * profile.ravel()]).astype(np.float32)


def describe_recordings(dataset: Dataset) -> np.ndarray:
    """(textures, description)"""
    textures = dataset.textures().values()
    return np.stack(
        [describe(np.stack(spread(clips, _DESCRIBED_CLIPS)), contour) for clips, contour in textures]
    )


class LatentSpace(nn.Module):
    """Laid out by the recordings before training starts, as the principal components of their descriptions.
    So the contour is linear in the latent, however few recordings there are."""

    mean: Tensor  # (description,)
    encoding: Tensor  # (description, latents)
    decoding: Tensor  # (latents, contour)
    reach: Tensor  # (latents,): the largest of each among the recordings
    mixing: Tensor  # (latents, latents): spreads the few dimensions in use over all of the network's inputs

    def __init__(self, latents: int) -> None:
        super().__init__()
        size = Contour.size() + 2 * band_filters().shape[1]
        self.spare = min(SPARE, latents // 4)
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("encoding", torch.zeros(size, latents))
        self.register_buffer("decoding", torch.zeros(latents, Contour.size()))
        self.register_buffer("reach", torch.zeros(latents))
        self.register_buffer("mixing", torch.randn(latents, latents) / latents**0.5)

    def lay_out(self, descriptions: np.ndarray) -> None:
        """From (recordings, description)."""
        latents, mean = len(self.reach), descriptions.mean(0, dtype=np.float64)
        _, sizes, directions = np.linalg.svd(descriptions - mean, full_matrices=False)
        count = min(latents - self.spare, int(np.sum(sizes > 1e-3 * sizes[0] + 1e-4)))
        # Half whitened: small differences become learnable, and like sounds still lie together.
        gains = sizes[:count] ** -0.5 * np.sqrt(latents * len(descriptions) / max(sizes[:count].sum(), 1e-9))
        self.mean[:] = torch.from_numpy(mean)
        self.encoding[:, :count] = torch.from_numpy(directions[:count].T * gains)
        self.decoding[:count] = torch.from_numpy(directions[:count, : Contour.size()] / gains[:, None])
        self.decoding[latents - self.spare :] = torch.from_numpy(recolourings(self.spare, _RECOLOURING_DB))
        self.reach[:] = ((torch.from_numpy(descriptions) - self.mean) @ self.encoding).abs().amax(0)
        self.mixing[count:] = 0

    def encode(self, descriptions: Tensor) -> Tensor:
        """(n, latents) from (n, description)."""
        most = _FURTHEST * self.reach
        return ((descriptions - self.mean) @ self.encoding).clamp(-most, most)

    def contours(self, latents: Tensor) -> Tensor:
        """(n, contour), packed, from (n, latents)."""
        return self.mean[: Contour.size()] + latents @ self.decoding
