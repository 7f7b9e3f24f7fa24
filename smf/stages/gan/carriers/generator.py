"""The band generator, with sparse events over its steady bed."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from smf.audio.framing import Framing
from smf.audio.stft import NEPERS_PER_UNIT, gaussian, to_log
from smf.sounds.textures.analysis import CARRIER_RMS
from smf.stages.gan.band import BandGenerator, Noise
from smf.stages.gan.carriers.events import IMPACTS, INSTANTS, TINTS, Events
from smf.stages.gan.carriers.latents import LatentSpace
from smf.stages.gan.growth import GROWN, Growth

LOG_POWER = 2 * NEPERS_PER_UNIT  # for each unit of the log scale
# A carrier is flat already. At the band GAN's own gains, each step's noise would stripe it.
_SPECTRUM_GAIN, _MOVEMENT_GAIN = 0.1, 0.25


@dataclass(frozen=True)
class EventNoise(Noise):
    impacts: Tensor  # (batch, frames × INSTANTS, IMPACTS)
    tints: Tensor  # (batch, frames, TINTS)
    resonances: Tensor  # (batch, frames, bins)


class CarrierGenerator(BandGenerator):
    """The stages of growth add ever faster movement. The grain and the events are always at full
    resolution."""

    def __init__(self, latents: int, channels: int, width: int, framing: Framing) -> None:
        super().__init__(latents, 0, channels, width, framing)
        self.space = LatentSpace(latents)
        self.events = Events(width, framing)
        # White noise at a carrier's level, on the log scale. The mean of its log power is 0.58 under the log
        # of its mean.
        magnitude = CARRIER_RMS * np.linalg.norm(gaussian(framing).window) * math.exp(-np.euler_gamma / 2)
        self.bed = float(to_log(np.array(magnitude), framing))

    def draw_noise(self, random: np.random.Generator, batch: int, frames: int) -> EventNoise:
        noise = super().draw_noise(random, batch, frames)
        impacts, tints, resonances = (
            torch.from_numpy(random.standard_normal((batch, frames, size), dtype=np.float32)).to(
                noise.grain.device
            )
            for size in (INSTANTS * IMPACTS, TINTS, self.framing.bins)
        )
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
