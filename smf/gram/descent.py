"""One synthesis as both methods receive it, and the optimisers that carry it out.

The L-BFGS is our own: torch's has no bounds, and SciPy's leaves the GPU, costs as much as the loss itself,
and gives up at the rounding noise of bfloat16.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import torch
from torch import Tensor

from smf.gram.arithmetic import Arithmetic
from smf.gram.presets import TextureSettings

Objective = Callable[[Tensor, int], Tensor]  # of the point and the iteration
Bounds = tuple[float, float]

_HISTORY = 20
_BACKTRACKS = 4
_ADAM_RATE = 0.05
_PLATEAU_ITERATIONS = 100


@dataclass(frozen=True)
class Job:
    """The result has the shape of `start`, is at any level, and joins up with its own beginning."""

    source: np.ndarray  # (channels, any samples) float32, at an RMS of 1
    start: np.ndarray  # (channels, a multiple of 256 samples)
    rate: int
    loop: bool  # whether a beat should carry across the join too
    beat: float  # how clear a beat the source has, from 0 to 1
    settings: TextureSettings
    generator: torch.Generator  # for the filters
    arithmetic: Arithmetic
    on_iteration: Callable[[float], None]  # is given the loss


def minimise(
    objective: Objective,
    start: Tensor,
    settings: TextureSettings,
    on_iteration: Callable[[float], None],
    bounds: Bounds = (-torch.inf, torch.inf),
    changes_at: int = -1,
) -> Tensor:
    """`changes_at` is an iteration from which the objective is another function."""
    start = start.clamp(*bounds)
    steps = (
        _adam(objective, start, bounds)
        if settings.optimizer == "adam"
        else _lbfgs(objective, start, bounds, changes_at)
    )
    recent: deque[float] = deque(maxlen=_PLATEAU_ITERATIONS + 1)
    best = start
    for point, loss in islice(steps, settings.iterations):
        best = point
        on_iteration(loss)
        recent.append(loss)
        if len(recent) == recent.maxlen and abs(recent[0] - loss) < settings.plateau:
            break
    return best


def _evaluate(objective: Objective, point: Tensor, iteration: int) -> tuple[float, Tensor]:
    point = point.detach().requires_grad_()
    loss = objective(point, iteration)
    return loss.item(), torch.autograd.grad(loss, point)[0].contiguous()


def _adam(objective: Objective, point: Tensor, bounds: Bounds) -> Iterator[tuple[Tensor, float]]:
    optimizer = torch.optim.Adam([point], _ADAM_RATE)
    for iteration in count():
        loss, point.grad = _evaluate(objective, point, iteration)
        optimizer.step()
        yield point.clamp_(*bounds).detach(), loss


def _lbfgs(
    objective: Objective, point: Tensor, bounds: Bounds, changes_at: int
) -> Iterator[tuple[Tensor, float]]:
    """Projected: what rests on a bound and is pressed against it takes no part in the step."""
    history: deque[tuple[Tensor, Tensor, float]] = deque(maxlen=_HISTORY)
    for iteration in count():
        if iteration in (0, changes_at):
            loss, gradient = _evaluate(objective, point, iteration)
        free = ~((point <= bounds[0]) & (gradient > 0) | (point >= bounds[1]) & (gradient < 0))
        direction = -_curve(gradient * free, history, loss) * free
        for _ in range(_BACKTRACKS):
            trial = (point + direction).clamp(*bounds)
            trial_loss, trial_gradient = _evaluate(objective, trial, iteration)
            if trial_loss < loss:
                moved, turned = trial - point, trial_gradient - gradient
                if (curvature := _dot(moved, turned)) > 0:
                    history.append((moved, turned, curvature))
                point, loss, gradient = trial, trial_loss, trial_gradient
                break
            direction *= 0.3
        else:
            if not history:  # not even straight downhill helps
                return
            history.clear()
        yield point, loss


def _curve(gradient: Tensor, history: deque[tuple[Tensor, Tensor, float]], loss: float) -> Tensor:
    """The inverse Hessian times the gradient, by the two-loop recursion. Overwrites `gradient`."""
    if not history:  # a step that would take a few per cent off the loss, were it linear
        return gradient * (0.03 * loss / (_dot(gradient, gradient) + 1e-30))
    shares = []
    for moved, turned, curvature in reversed(history):
        shares.append(_dot(moved, gradient) / curvature)
        gradient.sub_(turned, alpha=shares[-1])
    _, turned, curvature = history[-1]
    gradient *= curvature / _dot(turned, turned)
    for (moved, turned, curvature), share in zip(history, reversed(shares), strict=True):
        gradient.add_(moved, alpha=share - _dot(turned, gradient) / curvature)
    return gradient


def _dot(first: Tensor, second: Tensor) -> float:
    return torch.dot(first.reshape(-1), second.reshape(-1)).item()
