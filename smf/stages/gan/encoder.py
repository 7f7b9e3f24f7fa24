"""The encoder, and the summary of a sound that it reads and that the generator must give back."""

import math

import torch
from torch import Tensor, nn

from smf.audio.stft import NEPERS_PER_UNIT
from smf.stages.gan.layers import Dense, activate, with_pitch


def profile(spectrogram: Tensor) -> Tensor:
    """(batch, 2, bins): each bin's mean level, and the level of its mean power. Crackle sets them apart."""
    to_log_power = 2 * NEPERS_PER_UNIT
    power = torch.logsumexp(spectrogram * to_log_power, dim=1) - math.log(spectrogram.shape[1])
    return torch.stack([spectrogram.mean(1), power / to_log_power], dim=1)


def profile_error(made: Tensor, target: Tensor) -> Tensor:
    """(batch,): the L1 distance between profiles, as a mean in which the audible bins count for more."""
    weight = 1 + 3 * torch.maximum(made.detach(), target).add(0.25).clamp(0, 1)
    return ((made - target).abs() * weight).mean((1, 2)) / weight.mean((1, 2))


class Encoder(nn.Module):
    """From a profile to the mean and log variance of the latents that sound like it."""

    def __init__(self, latents: int, classes: int, width: int, bins: int) -> None:
        super().__init__()
        self.classes = classes
        self.hidden = nn.ModuleList([Dense(2 * bins + classes, width), Dense(width, width)])
        self.output = Dense(width, 2 * latents, 0.5)

    def forward(self, sound_profile: Tensor, pitch: Tensor) -> tuple[Tensor, Tensor]:
        """Two of (batch, latents), from (batch, 2, bins) profiles and (batch,) pitch classes."""
        x = with_pitch(2 * sound_profile.flatten(1), pitch, self.classes)
        for layer in self.hidden:
            x = activate(layer(x))
        mean, log_variance = self.output(x).chunk(2, dim=1)
        return mean, log_variance.clamp(-12, 4)
