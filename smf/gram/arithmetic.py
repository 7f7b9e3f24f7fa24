"""Where the losses are computed, and the Gram product and convolutions that they spend their time in.

The convolutions are valid ones with filters that never change, arranged for speed. Both equal torch's.
"""

import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from smf.engine import native
from smf.errors import SmfError

_WIDEST_DIRECT = 8


@dataclass(frozen=True)
class Arithmetic:
    device: torch.device
    dtype: torch.dtype  # of the large products; sums and losses are float32

    @classmethod
    def fastest(cls, device: str) -> "Arithmetic":
        """bfloat16 where the hardware has it. Elsewhere it is emulated, and far slower than float32."""
        half = native.has_bfloat16() if device == "cpu" else torch.cuda.get_device_capability(device)[0] >= 8
        return cls(torch.device(device), torch.bfloat16 if half else torch.float32)


def choose_devices(accelerator: str, devices: int | str | None) -> list[str]:
    """A torch device for each worker, from the options that training takes. Only CUDA counts as a GPU."""
    gpus = torch.cuda.device_count() if accelerator in ("auto", "gpu", "cuda") else 0
    if accelerator not in ("auto", "cpu", "mps") and not gpus:
        raise SmfError(f"Textures cannot be made on '{accelerator}' here. Use --accelerator auto or cpu.")
    text = str(devices or 1)
    try:
        count = max(gpus, 1) if text in ("auto", "-1") else None if "," in text else int(text)
        numbers = [int(part) for part in text.split(",") if part] if count is None else list(range(count))
    except ValueError:
        numbers = []
    if not numbers or (gpus and not all(0 <= number < gpus for number in numbers)):
        raise SmfError(f"--devices {text} does not name devices of this machine, which has {gpus} GPU(s).")
    return [f"cuda:{number}" if gpus else "cpu" for number in numbers]


def gram(features: Tensor) -> Tensor:
    """(..., filters, filters) in float32: the mean over time of (..., frames, filters)' outer products."""
    return _Gram.apply(features)


class _Gram(torch.autograd.Function):
    """Autograd would take two products going back. Any loss of a symmetric matrix needs one."""

    @staticmethod
    def forward(ctx: Any, features: Tensor) -> Tensor:
        ctx.save_for_backward(features)
        return (features.mT @ features).float() / features.shape[-2]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        (features,) = ctx.saved_tensors
        return features @ ((gradient + gradient.mT) / features.shape[-2]).to(features.dtype)


def wrapped(x: Tensor, extra: int) -> Tensor:
    """`x` with its first `extra` rows again at the end, so that a valid convolution of it is circular."""
    return (
        x[torch.arange(len(x) + extra, device=x.device) % len(x)]
        if extra > len(x)
        else torch.cat([x, x[:extra]])
    )


class TimeFilters:
    """`conv1d` from (frames, channels) to (frames − width + 1, filters).

    Wide filters go by overlap-save, so that the cost does not grow with the width. The blocks are short,
    and their Fourier transforms are matrix products like the rest.
    """

    def __init__(self, weight: Tensor, arithmetic: Arithmetic) -> None:
        """`weight` is (filters, channels, width)."""
        self.width, self._dtype = weight.shape[2], arithmetic.dtype

        def placed(constant: Tensor) -> Tensor:
            return constant.to(arithmetic.device, arithmetic.dtype).contiguous()

        if self.width <= _WIDEST_DIRECT:
            self._weight = placed(weight.permute(2, 1, 0).flatten(0, 1))
            return
        self._size, self._step = 2 * self.width, self.width + 1
        spectrum = torch.fft.rfft(weight, self._size).conj().permute(2, 1, 0)
        self._weight = placed(torch.cat([spectrum.real, spectrum.imag], dim=2))
        angles = torch.outer(torch.arange(self.width + 1), torch.arange(self._size)) * (
            2 * math.pi / self._size
        )
        cos, sin = angles.cos(), angles.sin()
        self._analysis = placed(torch.stack([cos, -sin], dim=1).flatten(0, 1))
        # The inverse transform also joins the four real products of each complex one.
        counts = torch.tensor([1.0, *[2.0] * (self.width - 1), 1.0])[:, None, None]
        joining = torch.stack([cos, -sin, -sin, -cos], dim=1) * counts / self._size
        self._synthesis = placed(joining.flatten(0, 1)[:, : self._step].T)

    def __call__(self, x: Tensor) -> Tensor:
        frames, x = len(x) - self.width + 1, x.to(self._dtype)
        if self.width <= _WIDEST_DIRECT:
            return torch.cat([x[lag : lag + frames] for lag in range(self.width)], dim=1) @ self._weight
        blocks = -(-frames // self._step)
        rows = functional.pad(x, (0, 0, 0, (blocks + 1) * self._step - len(x))).unflatten(0, (blocks + 1, -1))
        cut = torch.cat([rows[:-1], rows[1:, : self.width - 1]], dim=1).transpose(0, 1)
        spectra = (self._analysis @ cut.flatten(1)).view(self.width + 1, 2 * blocks, -1)
        products = (spectra @ self._weight).unflatten(1, (2, blocks)).unflatten(3, (2, -1)).transpose(2, 3)
        y = self._synthesis @ products.reshape(self._synthesis.shape[1], -1)
        return y.view(self._step, blocks, -1).transpose(0, 1).flatten(0, 1)[:frames]


class PatchFilters:
    """`conv2d` from (frames, bins, channels) to (bins − height + 1, frames − width + 1, filters).

    Two channels cannot fill a vector unit, least of all going back. So the filter's height is unfolded into
    the channels, which leaves a wide convolution along time for each bin.
    """

    def __init__(self, weight: Tensor, arithmetic: Arithmetic) -> None:
        """`weight` is (filters, channels, height in bins, width in frames)."""
        self.height, self.width = weight.shape[2:]
        self._dtype = arithmetic.dtype
        unfolded = weight.transpose(1, 2).flatten(1, 2)[:, :, None]
        self._weight = unfolded.to(arithmetic.device, arithmetic.dtype).contiguous(
            memory_format=torch.channels_last
        )

    def __call__(self, x: Tensor) -> Tensor:
        image = _Unfold.apply(x, self.height, self._dtype)[None].permute(0, 3, 1, 2)
        return functional.conv2d(image, self._weight)[0].permute(1, 2, 0)


class _Unfold(torch.autograd.Function):
    """(frames, bins, channels) to (bins − height + 1, frames, height × channels)."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, height: int, dtype: torch.dtype) -> Tensor:
        ctx.shape, channels = x.shape, x.shape[2]
        return x.to(dtype).flatten(1).unfold(1, height * channels, channels).transpose(0, 1).contiguous()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        frames, bins, channels = ctx.shape
        places, height = len(gradient), gradient.shape[2] // channels
        # Time last, so that each sum below is of long rows.
        taps = gradient.transpose(1, 2).contiguous().view(places, height, channels * frames)
        total = gradient.new_zeros(bins, channels * frames, dtype=torch.float32)
        for row, tap in enumerate(taps.unbind(1)):
            total[row : row + places] += tap
        return total.view(bins, channels, frames).permute(2, 0, 1), None, None
