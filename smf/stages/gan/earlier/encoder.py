"""The encoder, which reads a sound's profile. The generator must give that profile back."""

import torch
from torch import Tensor, nn

from smf.audio.framing import NARROW
from smf.audio.stft import DB_PER_UNIT
from smf.run.settings import GanSettings
from smf.stages.gan.layers import Dense, activate, with_pitch
from smf.stages.gan.spectrograms import profile, profile_error

_ENCODED_SHARE = 0.75  # of each batch; the rest comes from the prior, which keeps the space between filled


class Encoder(nn.Module):
    def __init__(self, settings: GanSettings, classes: int) -> None:
        super().__init__()
        self.classes, self._settings, width = classes, settings, settings.width
        self.hidden = nn.ModuleList([Dense(2 * NARROW.bins + classes, width), Dense(width, width)])
        self.output = Dense(width, 2 * settings.latents, 0.5)

    def forward(self, profiles: Tensor, pitch: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and log variance of the latents that sound like (batch, 2, bins) profiles."""
        x = with_pitch(2 * profiles.flatten(1), pitch, self.classes)
        for layer in self.hidden:
            x = activate(layer(x))
        mean, log_variance = self.output(x).float().chunk(2, dim=1)
        return mean, log_variance.clamp(-12, 4)

    def reparameterise(self, normal: Tensor, profiles: Tensor, pitch: Tensor) -> tuple[Tensor, Tensor]:
        """`normal` with its first rows moved to the encoder's Gaussians, and their KL divergence from it."""
        count = int(len(normal) * _ENCODED_SHARE)
        mean, log_variance = self(profiles[:count], pitch[:count])
        divergence = (mean.square() + log_variance.exp() - log_variance - 1).sum(1).mean() / 2
        return torch.cat([mean + (log_variance / 2).exp() * normal[:count], normal[count:]]), divergence

    def loss(self, real: Tensor, fake: Tensor, divergence: Tensor, figures: dict[str, Tensor]) -> Tensor:
        count = int(len(real) * _ENCODED_SHARE)
        error = profile_error(profile(fake[:count]), profile(real[:count])).mean()
        figures |= {"error_db": DB_PER_UNIT * error.detach(), "kl": divergence.detach()}
        return self._settings.reconstruction * (NARROW.bins * error + self._settings.kl * divergence)
