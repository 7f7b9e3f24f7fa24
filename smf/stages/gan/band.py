"""The band GAN: frequency bins are channels, convolutions run along time, and the stages grow in time.

It works on the log scale of `smf.audio.stft`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from smf.audio.framing import NARROW
from smf.audio.level import STANDARD_RMS
from smf.audio.stft import stft, to_log
from smf.stages.gan.layers import (
    GROWN,
    STAGES,
    Dense,
    Growth,
    TimeConv,
    activate,
    minibatch_deviation,
    pixel_norm,
    pool,
    stretch,
    with_pitch,
)
from smf.stages.training.transfer import sent

_NOISE_CHANNELS = 16


@dataclass(frozen=True)
class Noise:
    """The latent says what a sound is like, and the noise which instance of it. A batch of 1 serves any."""

    stages: list[Tensor]  # (batch, the stage's frames, channels)
    # (batch, frames, bins): white noise's own log spectrogram, about its mean. Magnitudes that lack this
    # fine structure invert to something more tonal than noise.
    grain: Tensor


class BandGenerator(nn.Module):
    """A steady spectrum from the latent, plus movement that the stages shape out of noise.

    It is convolutional and circular in time, so it trains on short crops and makes loops of any length.
    """

    clips_at_once = 32

    def __init__(self, latents: int, classes: int, channels: int, width: int) -> None:
        super().__init__()
        self.latents, self.classes = latents, classes
        self.mapping = nn.ModuleList([Dense(latents + classes, width, 1), Dense(width, width)])
        self.spectrum = Dense(width, NARROW.bins, 0.25)
        self.grain_gain = Dense(width, NARROW.bins, 1)
        self.styles = Dense(width, 2 * STAGES * channels, 0.5)
        self.noises = nn.ModuleList(Dense(_NOISE_CHANNELS, channels, 1) for _ in range(STAGES))
        self.convs = nn.ModuleList(TimeConv(channels, circular=True) for _ in range(STAGES - 1))
        self.to_bins = nn.ModuleList(Dense(channels, NARROW.bins, 0.1) for _ in range(STAGES))

    def draw_noise(self, random: np.random.Generator, batch: int, frames: int) -> Noise:
        def normal(*shape: int) -> np.ndarray:
            return random.standard_normal((batch, *shape), dtype=np.float32)

        stages = [normal(frames // Growth(stage).coarseness, _NOISE_CHANNELS) for stage in range(STAGES)]
        grain = to_log(stft(STANDARD_RMS * normal(frames * NARROW.hop)))
        device = self.spectrum.bias.device
        *tensors, last = (sent(noise, device) for noise in (*stages, grain - grain.mean()))
        return Noise(tensors, last)

    def forward(self, latent: Tensor, pitch: Tensor, noise: Noise, growth: Growth = GROWN) -> Tensor:
        """(batch, frames at this growth, bins), from (batch, latents) and (batch,) pitch classes."""
        style = self.style(latent, pitch)
        grain_gain = 1.2 * torch.sigmoid(self.grain_gain(style))
        movement = self.movement(
            style, noise, growth, lambda stage: grain_gain * pool(noise.grain, Growth(stage).coarseness)
        )
        return self.spectrum(style) + movement

    def style(self, latent: Tensor, pitch: Tensor) -> Tensor:
        """(batch, 1, width)"""
        style = with_pitch(latent, pitch, self.classes)
        for layer in self.mapping:
            style = activate(layer(style))
        return style[:, None]

    def movement(
        self, style: Tensor, noise: Noise, growth: Growth, grain: Callable[[int], Tensor | float]
    ) -> Tensor:
        """(batch, frames at this growth, bins): the stages' output, with each stage's `grain` added."""
        biases, noise_gains = self.styles(style).unflatten(-1, (2, STAGES, -1)).unbind(-3)
        x = previous = torch.zeros(())
        for stage in range(growth.stage + 1):
            added = biases[:, :, stage] + noise_gains[:, :, stage] * self.noises[stage](noise.stages[stage])
            previous = x
            x = pixel_norm(activate(self.convs[stage - 1](stretch(x)) + added if stage else added))

        def detail(features: Tensor, stage: int) -> Tensor:
            return self.to_bins[stage](features) + grain(stage)

        newest = detail(x, growth.stage)
        return growth.fade(stretch(detail(previous, growth.stage - 1)), newest) if growth.fading else newest

    def on_standard_scale(self, spectrogram: Tensor) -> Tensor:
        return spectrogram


class BandCritic(nn.Module):
    def __init__(self, classes: int, channels: int, bins: int) -> None:
        super().__init__()
        self.from_bins = nn.ModuleList(Dense(bins, channels) for _ in range(STAGES))
        self.convs = nn.ModuleList(TimeConv(channels, circular=False) for _ in range(STAGES))
        self.summary = Dense(channels + 1, channels)
        self.verdict = Dense(channels, 1 + classes, 1)

    def coarsen(self, spectrogram: Tensor, growth: Growth) -> Tensor:
        """(batch, frames, bins) with as few frames as the generator gives at this growth."""
        coarse = pool(spectrogram, growth.coarseness)
        return growth.fade(stretch(pool(coarse)), coarse) if growth.fading else coarse

    def forward(self, spectrogram: Tensor, growth: Growth, groups: int = 1) -> tuple[Tensor, Tensor]:
        """Scores, (batch,), and pitch logits, (batch, classes), of (batch, frames, bins)."""
        x = activate(self.from_bins[growth.stage](spectrogram))
        for stage in range(growth.stage, 0, -1):
            x = pool(activate(self.convs[stage](x)))
            if stage == growth.stage and growth.fading:
                x = growth.fade(activate(self.from_bins[stage - 1](pool(spectrogram))), x)
        x = minibatch_deviation(activate(self.convs[0](x)).mean(1), groups)
        verdict = self.verdict(activate(self.summary(x)))
        return verdict[:, 0], verdict[:, 1:]
