"""Where the losses are computed, and the Gram product that both methods spend their time in."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from smf.engine import native
from smf.errors import SmfError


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
        numbers = [int(each) for each in text.split(",") if each] if count is None else list(range(count))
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
