"""Gradual pruning of the GRU's matrices, in square blocks that the kernels can skip.

The schedule is the cubic of Zhu and Gupta (2017). Every strip of outputs keeps the same number of blocks, the
strongest, so that no unit loses all its inputs. As in LPCNet, a unit always keeps its own state.
"""

import math

import numpy as np
import torch
from torch import Tensor

from smf.engine.model_file import BLOCK

_SPAN = 0.02, 0.25  # of the training. Early, so that most of it is spent on the weights that stay


def blocks_kept(hidden: int, density: float, progress: float) -> int:
    """Of each strip's hidden / BLOCK."""
    whole = hidden // BLOCK
    least = max(1, round(whole * density))
    return least + math.ceil((whole - least) * float(np.interp(progress, _SPAN, [1, 0])) ** 3)


class Pruner:
    """A block of zeros has been pruned. It needs to know nothing else, so a resumed run goes on alike."""

    def __init__(self, matrices: list[Tensor]) -> None:
        """Each layer's input and then its state matrix, as (outputs, inputs)."""
        self._matrices = matrices
        self._masks = [_strengths(matrix) > 0 for matrix in matrices]
        self._kept = int(self._masks[0].sum(1).max())

    def clear_gradients(self) -> None:
        self._clear([matrix.grad for matrix in self._matrices])

    def prune(self, kept: int) -> None:
        """After a step, leaves so many blocks in matrix strip. None comes back."""
        self._clear(list(self._matrices))
        if kept < self._kept:
            self._kept = kept
            self._masks = [
                _strongest(matrix, kept, index % 2 == 1) for index, matrix in enumerate(self._matrices)
            ]
            self._clear(list(self._matrices))

    @torch.no_grad()
    def _clear(self, tensors: list[Tensor | None]) -> None:
        for tensor, mask in zip(tensors, self._masks, strict=True):
            if tensor is not None:
                columns = mask.repeat_interleave(BLOCK, 1).to(tensor.dtype)
                tensor.unflatten(0, (-1, BLOCK)).mul_(columns[:, None])


def _strongest(matrix: Tensor, count: int, is_recurrent: bool) -> Tensor:
    """(strips, blocks): whether each block is kept."""
    strengths = _strengths(matrix)
    if is_recurrent:
        strips = torch.arange(len(strengths), device=matrix.device)
        strengths[strips, strips % strengths.shape[1]] = math.inf
    return torch.zeros_like(strengths, dtype=torch.bool).scatter(1, strengths.topk(count).indices, True)


def _strengths(matrix: Tensor) -> Tensor:
    return matrix.detach().unflatten(1, (-1, BLOCK)).unflatten(0, (-1, BLOCK)).square().sum((1, 3))
