"""The training pass on a CPU: autograd functions over the C core, with a share of the batch for each thread.

They give what `torch.nn.GRU`, `torch.nn.Linear` and `cross_entropy` give, from the same parameters.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

from smf.native import core

T = TypeVar("T")

_LEAST_SHARE = 8  # sequences; fewer leave the vector units waiting


def gru(module: nn.GRU, x: Tensor, state: Tensor, threads: int) -> tuple[Tensor, Tensor]:
    """Like `module(x, state)` with `batch_first`."""
    return _Gru.apply(threads, x.float(), state.float(), *module.parameters())


def output_loss(module: nn.Linear, x: Tensor, targets: Tensor, threads: int) -> Tensor:
    """The mean cross-entropy of `module(x)` against (batch, steps) levels."""
    return _OutputLoss.apply(threads, x, targets, module.weight, module.bias)


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


def _shares(batch: int, threads: int) -> list[slice]:
    count = max(1, min(threads, batch // _LEAST_SHARE))
    return [slice(batch * i // count, batch * (i + 1) // count) for i in range(count)]


def _in_parallel(work: Callable[[Any], T], jobs: Sequence[Any]) -> list[T]:
    others = [_pool(len(jobs) - 1).submit(work, job) for job in jobs[1:]]
    return [work(jobs[0]), *(each.result() for each in others)]


def _pointers(*tensors: Tensor) -> list[int]:
    return [tensor.data_ptr() for tensor in tensors]


def _floats(*shape: int) -> Tensor:
    return torch.empty(shape, dtype=torch.float32)


def _layers(parameters: Sequence[Tensor]) -> list[list[Tensor]]:
    """For each layer, in torch's order: input weight, state weight, input bias, state bias."""
    return [
        [each.detach().contiguous() for each in parameters[i : i + 4]] for i in range(0, len(parameters), 4)
    ]


class _Gru(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, threads: int, x: Tensor, state: Tensor, *parameters: Tensor
    ) -> tuple[Tensor, Tensor]:
        x, state, layers = x.detach(), state.detach(), _layers(parameters)
        weights = [
            (w_in.T.contiguous(), b_in, w_st.T.contiguous(), b_st) for w_in, w_st, b_in, b_st in layers
        ]
        batch, steps, width = x.shape
        output, last = _floats(*x.shape), _floats(*state.shape)

        def work(share: slice) -> tuple[slice, Tensor, Tensor]:
            size = share.stop - share.start
            # Entry 0 is the input, and entry n the states of layer n, each led by its first state.
            flow, saved = (
                _floats(len(layers) + 1, steps + 1, size, width),
                _floats(len(layers), steps, size, 4 * width),
            )
            flow[0, 1:], flow[1:, 0] = x[share].transpose(0, 1), state[:, share]
            scratch = _floats(core().smf_train_scratch(size, width))
            for i, layer in enumerate(weights):
                core().smf_gru_forward(
                    steps, size, width, *_pointers(flow[i, 1:], *layer, flow[i + 1], saved[i], scratch)
                )
            output[share], last[:, share] = flow[-1, 1:].transpose(0, 1), flow[1:, -1]
            return share, flow, saved

        ctx.passes = _in_parallel(work, _shares(batch, threads))
        ctx.save_for_backward(*parameters)
        return output, last

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, d_output: Tensor, d_last: Tensor) -> tuple[Tensor | None, ...]:
        layers = _layers(ctx.saved_tensors)
        _, steps, width = d_output.shape
        d_x, d_first = _floats(*d_output.shape), _floats(*d_last.shape)

        def work(job: tuple[slice, Tensor, Tensor]) -> Tensor:
            share, flow, saved = job
            size = share.stop - share.start
            d_flow = _floats(steps, size, width).copy_(d_output[share].transpose(0, 1))
            d_state = _floats(len(layers), size, width).copy_(d_last[:, share])
            d_weights = _floats(len(layers), 2, width + 1, 3 * width).zero_()
            scratch = _floats(core().smf_train_scratch(size, width))
            for i in reversed(range(len(layers))):
                given = flow[i, 1:], *layers[i][:2], flow[i + 1], saved[i]
                core().smf_gru_backward(
                    steps, size, width, *_pointers(*given, d_flow, d_state[i], *d_weights[i], scratch)
                )
            d_x[share], d_first[:, share] = d_flow.transpose(0, 1), d_state
            return d_weights

        gradients = []
        for d_input, d_state in torch.stack(_in_parallel(work, ctx.passes)).sum(0):
            gradients += [d_input[:-1].T, d_state[:-1].T, d_input[-1], d_state[-1]]
        return None, d_x, d_first, *gradients


class _OutputLoss(torch.autograd.Function):
    """Takes its gradients on the way forward, while the logits are in the cache, and never stores those."""

    @staticmethod
    def forward(ctx: Any, threads: int, x: Tensor, targets: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        x, levels = x.detach().float().contiguous(), targets.to(torch.uint8).contiguous()
        weights = weight.detach().contiguous(), weight.detach().T.contiguous(), bias.detach()
        width, d_x = x.shape[-1], _floats(*x.shape)

        def work(share: slice) -> tuple[float, Tensor]:
            d_weight, scratch = (
                _floats(width + 1, len(bias)).zero_(),
                _floats(core().smf_train_scratch(1, width)),
            )
            arrays = _pointers(x[share], *weights, levels[share], d_x[share].zero_(), d_weight, scratch)
            return core().smf_output_loss(levels[share].numel(), width, *arrays), d_weight

        losses, d_weights = zip(*_in_parallel(work, _shares(len(x), threads)), strict=True)
        ctx.save_for_backward(d_x, torch.stack(d_weights).sum(0))
        return torch.tensor(sum(losses) / levels.numel(), dtype=torch.float32)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, d_loss: Tensor) -> tuple[Tensor | None, ...]:
        d_x, d_weight = ctx.saved_tensors
        scale = d_loss / d_x[..., 0].numel()
        return None, d_x * scale, None, d_weight[:-1].T * scale, d_weight[-1] * scale
