"""Muon (Jordan et al., 2024): a matrix's step is made orthogonal, so that all its directions learn.

`torch.optim.Muon` works in bfloat16, which most processors only emulate, and on whole matrices. Here a
GRU's matrix is cut into slabs of a few rows, so that a wide one costs little.
"""

import math
from collections.abc import Iterable

import torch
from torch import Tensor, nn

RATE_GAIN = 2.5  # against Adam's rate
_MOMENTUM = 0.95
_STEP_RMS = 0.2  # of a weight's step at a rate of 1, which is about Adam's
_KERNEL_STEP_RMS = 0.7
_MOST_ROWS = 64
_ITERATIONS = 5
_QUINTIC = 3.4445, -4.775, 2.0315


class Muon(nn.Module):
    """For a GRU's matrices. A module, so that its momentum is in every checkpoint."""

    momentum: Tensor

    def __init__(self, count: int, hidden: int) -> None:
        super().__init__()
        self.register_buffer("momentum", torch.zeros(count, 3 * hidden, hidden))

    @torch.no_grad()
    def step(self, matrices: list[Tensor], rate: float) -> None:
        """Uses up their gradients, so that the optimiser which holds them passes them by."""
        gradients, hidden = torch.stack([matrix.grad for matrix in matrices]), self.momentum.shape[2]  # type: ignore[misc]
        self.momentum.lerp_(gradients, 1 - _MOMENTUM)
        slabs = gradients.lerp_(self.momentum, _MOMENTUM).view(-1, math.gcd(hidden, _MOST_ROWS), hidden)
        for matrix, step in zip(matrices, orthogonal(slabs).view_as(gradients), strict=True):
            matrix.sub_(step, alpha=rate * _STEP_RMS * hidden**0.5)
            matrix.grad = None


@torch.no_grad()
def step_kernels(parameters: Iterable[Tensor], rate: float) -> None:
    """For those that are 2-D convolutions' kernels, whose gradients it uses up. A GAN takes no momentum."""
    for kernel in parameters:
        if kernel.dim() == 4 and kernel.grad is not None:
            gradient, kernel.grad = kernel.grad.flatten(1), None
            step = orthogonal(gradient[None]).nan_to_num()  # in float16, one that overflows is skipped
            kernel.sub_(step.view_as(kernel), alpha=rate * _KERNEL_STEP_RMS * max(gradient.shape) ** 0.5)


def orthogonal(slabs: Tensor) -> Tensor:
    """(n, rows, columns), with their singular values brought near to 1 by Newton-Schulz iteration."""
    first, second, third = _QUINTIC
    with torch.autocast(slabs.device.type, enabled=False):
        x = slabs / (slabs.norm(dim=(1, 2), keepdim=True) + 1e-12)
        for _ in range(_ITERATIONS):
            gram = x @ x.mT
            x = torch.baddbmm(x, torch.baddbmm(gram, gram, gram, beta=second, alpha=third), x, beta=first)
    return x
