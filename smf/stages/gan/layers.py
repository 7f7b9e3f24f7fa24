"""Layers with an equalised learning rate. Channels come last: (batch, frames, ..., channels)."""

import torch
from torch import Tensor, nn
from torch.nn import functional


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
