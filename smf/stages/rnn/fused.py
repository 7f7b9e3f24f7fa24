"""A network's `loss` and `recur` on a CPU, through the C core, with a share of the batch for each thread."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from smf.engine.native import WIDTH_MULTIPLE, core
from smf.stages.rnn.network import Network

_LEAST_SHARE = 8  # sequences; fewer leave the vector units waiting


class FusedPass:
    """Gradients reach the network's parameters, but not the features or the state.

    `bfloat16` and `int16` are for the products' operands, where the processor is faster in them. Sums end
    in float32. Once `is_pruned` is set, the gradients of the GRU's blocks of zeros may be left at 0.
    """

    def __init__(
        self, network: Network, threads: int = 1, bfloat16: bool = False, int16: bool = False
    ) -> None:
        self._network, self._threads, self._formats = network, threads, (bfloat16, int16)
        self.is_pruned = False
        self._padding = -network.architecture.features % WIDTH_MULTIPLE
        self._pool = ThreadPoolExecutor(threads)
        # Kept from step to step: new memory costs a page fault for every 4 kB.
        self._memory = [torch.empty(0) for _ in range(threads)]

    def loss(self, features: Tensor, targets: Tensor, state: Tensor | None) -> tuple[Tensor, Tensor]:
        losses, gradients, last = self._run(features, targets, state)
        flat, layers = sum(gradients[1:], gradients[0]) / targets.numel(), self._network.dense_layers()
        shaped: list[Tensor] = []
        for weight, bias in layers:
            padding = 0 if shaped else self._padding
            matrix, vector, flat = flat.tensor_split(
                [len(bias) * (weight.shape[1] + padding + more) for more in (0, 1)]
            )
            shaped += [matrix.view(-1, len(bias))[: weight.shape[1]].T, vector]
        parameters = (tensor for layer in layers for tensor in layer)
        return _WithGradients.apply(sum(losses) / targets.numel(), shaped, *parameters), last

    def recur(self, features: Tensor, state: Tensor | None) -> tuple[Tensor, Tensor]:
        _, states, last = self._run(features, None, state)
        return torch.cat(states, dim=1).transpose(0, 1), last

    @torch.no_grad()
    def _run(
        self, features: Tensor, targets: Tensor | None, state: Tensor | None
    ) -> tuple[list[float], list[Tensor], Tensor]:
        """Each share's loss and its gradient, or with no targets its states; then the last state."""
        shape, (batch, steps, width) = self._network.architecture, features.shape
        first = torch.zeros(shape.layers, batch, shape.hidden) if state is None else state.detach()
        layers = self._network.dense_layers()
        layers[0] = functional.pad(layers[0][0], (0, self._padding)), layers[0][1]
        forth = torch.cat([tensor.flatten() for weight, bias in layers for tensor in (weight.T, bias)])
        back = torch.cat([tensor.flatten() for layer in layers for tensor in layer])
        count = max(1, min(self._threads, batch // _LEAST_SHARE))

        def work(index: int) -> tuple[float, Tensor, Tensor]:
            share = slice(batch * index // count, batch * (index + 1) // count)
            size = share.stop - share.start
            sizes = [steps, size, width + self._padding, shape.hidden, shape.layers]
            struct = np.array([*sizes, *self._formats, self.is_pruned], np.uintp)
            x = torch.zeros(steps, size, width + self._padding)
            x[..., :width] = features[share].detach().transpose(0, 1)
            levels = None if targets is None else targets[share].T.to(torch.uint8).contiguous()
            last = first[:, share].float().clone(memory_format=torch.contiguous_format)
            out = torch.empty(steps, size, shape.hidden) if levels is None else torch.zeros_like(forth)
            memory = self._memory[index].resize_(core().smf_pass_floats(struct.ctypes.data))
            arrays = forth, back, x, levels, last, out, memory
            pointers = (None if array is None else array.data_ptr() for array in arrays)
            return core().smf_pass_run(struct.ctypes.data, *pointers), out, last

        others = [self._pool.submit(work, index) for index in range(1, count)]
        losses, outs, lasts = zip(work(0), *(future.result() for future in others), strict=True)
        return list(losses), list(outs), torch.cat(lasts, dim=1)


class _WithGradients(torch.autograd.Function):
    """A loss whose gradients are already known, so that autograd hands them on as usual."""

    @staticmethod
    def forward(ctx: Any, loss: float, gradients: list[Tensor], *_: Tensor) -> Tensor:
        ctx.gradients = gradients
        return torch.tensor(loss, dtype=torch.float32)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, d_loss: Tensor) -> tuple[Tensor | None, ...]:
        return None, None, *(gradient * d_loss for gradient in ctx.gradients)
