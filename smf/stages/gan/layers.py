"""What the networks are made of: layers with an equalised learning rate, and the schedule by which they grow
(Karras et al., 2018). Channels come last: (batch, frames, ..., channels). Progress runs from 0 to 1.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from smf.run.settings import GanSettings

STAGES = 5


class Dense(nn.Module):
    """Weights are kept at unit scale and shrunk when used, so that Adam moves every layer alike."""

    def __init__(self, inputs: int, outputs: int, gain: float = 2**0.5) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(inputs, outputs))
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.scale = gain / inputs**0.5

    def forward(self, x: Tensor) -> Tensor:
        flat = torch.addmm(self.bias, x.flatten(0, -2), self.weight, alpha=self.scale)
        return flat.unflatten(0, x.shape[:-1])


class TimeConv(Dense):
    """A convolution over three frames, as a matrix product: on a CPU its second derivative is far faster."""

    def __init__(self, channels: int, circular: bool) -> None:
        super().__init__(3 * channels, channels)
        self.circular = circular

    def forward(self, x: Tensor) -> Tensor:
        if self.circular:
            before, after = x.roll(1, 1), x.roll(-1, 1)
        else:
            before, after = functional.pad(x, (0, 0, 1, -1)), functional.pad(x, (0, 0, -1, 1))
        return super().forward(torch.cat([before, x, after], dim=-1))


def activate(x: Tensor) -> Tensor:
    return functional.leaky_relu(x, 0.2)


def pixel_norm(x: Tensor) -> Tensor:
    return x * torch.rsqrt(x.square().mean(-1, keepdim=True) + 1e-6)


def with_pitch(x: Tensor, pitch: Tensor, classes: int) -> Tensor:
    """(batch, features) with a one-hot pitch joined on, if there are any classes."""
    if not classes:
        return x
    # As strong as the rest of the input together; a bare 1 among 128 latents would go unheard.
    return torch.cat([x, functional.one_hot(pitch, classes).to(x.dtype) * x.shape[1] ** 0.5], dim=1)


def minibatch_deviation(x: Tensor, groups: int) -> Tensor:
    """One more channel, with each group's variety, so that the critic can see a generator lose it."""
    grouped = x.unflatten(0, (groups, -1))
    deviation = (grouped.var(1) + 1e-6).sqrt().flatten(1).mean(1)
    channel = deviation.view(groups, *[1] * x.dim()).expand(*grouped.shape[:-1], 1)
    return torch.cat([grouped, channel], dim=-1).flatten(0, 1)


def stretch(x: Tensor) -> Tensor:
    """Twice as many frames."""
    return x.unsqueeze(2).expand(-1, -1, 2, -1).flatten(1, 2)


def pool(x: Tensor, factor: int = 2) -> Tensor:
    """The mean of each `factor` frames."""
    return x if factor == 1 else x.unflatten(1, (-1, factor)).mean(2)


@dataclass(frozen=True)
class Growth:
    stage: int
    blend: float = 1.0  # how far the newest stage has faded in

    @property
    def coarseness(self) -> int:
        """How many frames of the full spectrogram one frame of this stage covers."""
        return 2 ** (STAGES - 1 - self.stage)

    @property
    def fading(self) -> bool:
        return self.blend < 1

    def fade(self, old: Tensor, new: Tensor) -> Tensor:
        return old + self.blend * (new - old)


GROWN = Growth(STAGES - 1)


def growth_at(progress: float, settings: GanSettings) -> Growth:
    starts = _starts(settings)
    stage = int(np.searchsorted(starts, progress, side="right")) - 1
    return Growth(stage, min(1.0, float(progress - starts[stage]) / _fade_share(settings)) if stage else 1.0)


def grown_at(settings: GanSettings) -> float:
    """The progress at which the last fade-in is over."""
    return float(_starts(settings)[-1]) + _fade_share(settings)


def learning_rate_at(progress: float, settings: GanSettings) -> float:
    """Whole until the last stage; then, with decay, falling in a line to a twentieth."""
    last = 0.05 if settings.rate_decay else 1
    return settings.learning_rate * float(np.interp(progress, [_starts(settings)[-1], 1], [1, last]))


def _starts(settings: GanSettings) -> np.ndarray:
    return np.cumsum([0, *settings.stage_shares[:-1]]) / sum(settings.stage_shares)


def _fade_share(settings: GanSettings) -> float:
    return settings.fade * min(settings.stage_shares) / sum(settings.stage_shares)
