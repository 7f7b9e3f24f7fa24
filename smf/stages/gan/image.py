"""The paper's GAN: the spectrogram as an image, grown from 8 frames × 17 bins to 128 × 257.

It works on magnitudes over the clip's maximum, from 1e-5 (−1) to 1 (+1), and has no noise input.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from smf.audio.framing import NARROW
from smf.audio.stft import DB_PER_UNIT
from smf.stages.gan.layers import GROWN, Dense, Growth, activate, minibatch_deviation, pixel_norm, with_pitch

_RANGE_DB = 100
_BASE = NARROW.clip_frames // Growth(0).coarseness, NARROW.bins // Growth(0).coarseness + 1  # the first stage


def to_image(spectrograms: np.ndarray) -> np.ndarray:
    """Complex (batch, frames, bins) spectrograms on this GAN's scale."""
    magnitude = np.abs(spectrograms)
    relative = magnitude / magnitude.max(axis=(1, 2), keepdims=True)
    return 1 + np.log10(np.maximum(relative, 10 ** (-_RANGE_DB / 20))) * (40 / _RANGE_DB)


class _Conv(nn.Module):
    """With an equalised learning rate, on (batch, frames, bins, channels).

    Beyond the first and last frames it sees zeros, or with `repeats` those frames again.
    """

    def __init__(self, inputs: int, outputs: int, repeats: bool = False) -> None:
        super().__init__()
        self.repeats = repeats
        self.weight = nn.Parameter(torch.randn(outputs, inputs, 3, 3))
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.scale = (2 / (9 * inputs)) ** 0.5

    def forward(self, x: Tensor) -> Tensor:
        if self.repeats:
            x = torch.cat([x[:, :1], x, x[:, -1:]], dim=1)
        x, weight, padding = x.permute(0, 3, 1, 2), self.weight * self.scale, (int(not self.repeats), 1)
        y = functional.conv2d(x.detach(), weight, self.bias, padding=padding)
        return _InputGradient.apply(y, x, weight, padding).permute(0, 2, 3, 1)


class _InputGradient(torch.autograd.Function):
    """Gives a convolution's input its gradient by a transposed convolution. The gradient penalty
    differentiates that again, which takes a fraction of the time of torch's own second derivative."""

    @staticmethod
    def forward(ctx: Any, output: Tensor, x: Tensor, weight: Tensor, padding: tuple[int, int]) -> Tensor:
        ctx.save_for_backward(weight)
        ctx.padding = padding
        return output.view_as(output)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None, None]:
        weight = ctx.saved_tensors[0].to(gradient.dtype)
        return gradient, functional.conv_transpose2d(gradient, weight, padding=ctx.padding), None, None


def _enlarge(x: Tensor) -> Tensor:
    """Twice the frames, and n bins to 2n − 1."""
    return functional.interpolate(x.permute(0, 3, 1, 2), scale_factor=2.0)[..., :-1].permute(0, 2, 3, 1)


def _shrink(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x.permute(0, 3, 1, 2), 2, ceil_mode=True).permute(0, 2, 3, 1)


class ImageGenerator(nn.Module):
    clips_at_once = 8

    def __init__(self, latents: int, classes: int, channels: list[int], repeats: bool = False) -> None:
        super().__init__()
        self.latents, self.classes = latents, classes
        self.base = Dense(latents + classes, channels[0] * math.prod(_BASE))
        self.blocks = nn.ModuleList([nn.ModuleList([_Conv(channels[0], channels[0], repeats)])])
        for before, after in pairwise(channels):
            self.blocks.append(nn.ModuleList([_Conv(before, after, repeats), _Conv(after, after, repeats)]))
        self.to_image = nn.ModuleList(Dense(count, 1, 1) for count in channels)

    def draw_noise(self, random: np.random.Generator, batch: int, frames: int) -> None:
        return None

    def forward(self, latent: Tensor, pitch: Tensor, noise: None, growth: Growth = GROWN) -> Tensor:
        """(batch, frames, bins) at this growth, from (batch, latents) and (batch,) pitch classes."""
        x = self.base(with_pitch(latent, pitch, self.classes)).unflatten(1, (*_BASE, -1))
        x = previous = pixel_norm(activate(x))
        for stage, block in zip(range(growth.stage + 1), self.blocks, strict=False):
            previous, x = x, _enlarge(x) if stage else x
            for conv in block.children():
                x = pixel_norm(activate(conv(x)))
        image = self.to_image[growth.stage](x)
        if growth.fading:
            image = growth.fade(_enlarge(self.to_image[growth.stage - 1](previous)), image)
        return image[..., 0]

    def on_standard_scale(self, spectrogram: Tensor) -> Tensor:
        """On the log scale of `smf.audio.stft`, with the clip's maximum at 1."""
        return 1 + (spectrogram - 1) * (_RANGE_DB / 2 / DB_PER_UNIT)


class ImageCritic(nn.Module):
    def __init__(self, classes: int, channels: list[int]) -> None:
        super().__init__()
        self.from_image = nn.ModuleList(Dense(1, count) for count in channels)
        self.blocks = nn.ModuleList(
            nn.ModuleList([_Conv(before, before), _Conv(before, after)])
            for after, before in pairwise(channels)
        )
        self.last = _Conv(channels[0] + 1, channels[0])
        self.summary = Dense(channels[0] * math.prod(_BASE), channels[0])
        self.verdict = Dense(channels[0], 1 + classes, 1)

    def coarsen(self, spectrogram: Tensor, growth: Growth) -> Tensor:
        x = spectrogram[..., None]
        for _ in range(growth.stage, GROWN.stage):
            x = _shrink(x)
        return (growth.fade(_enlarge(_shrink(x)), x) if growth.fading else x)[..., 0]

    def forward(self, spectrogram: Tensor, growth: Growth, groups: int = 1) -> tuple[Tensor, Tensor]:
        """Scores, (batch,), and pitch logits, (batch, classes), of (batch, frames, bins)."""
        image = spectrogram[..., None]
        x = activate(self.from_image[growth.stage](image))
        for stage in range(growth.stage, 0, -1):
            for conv in self.blocks[stage - 1].children():
                x = activate(conv(x))
            x = _shrink(x)
            if stage == growth.stage and growth.fading:
                x = growth.fade(activate(self.from_image[stage - 1](_shrink(image))), x)
        x = activate(self.last(minibatch_deviation(x, groups)))
        verdict = self.verdict(activate(self.summary(x.flatten(1))))
        return verdict[:, 0], verdict[:, 1:]
