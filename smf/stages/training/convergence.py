"""Brings a training to its end once it has stopped gaining."""

import math
from statistics import fmean
from typing import Any

import lightning
import torch

from smf.stages.training.step import StepModule
from smf.support.console import say

CHECKS = 20  # over a whole schedule
_WINDOW = 3  # checks, whose mean evens out the weights' own jitter
_HURRY = 4


class Convergence(lightning.Callback):
    """Measures the module's error on the same clips at each check. When that has stopped falling, the rest of
    the schedule takes a quarter of its steps: stopping dead would lose what the decay of the rate gives."""

    def __init__(self, module: StepModule) -> None:
        self._module = module

    def on_train_start(self, *_: Any) -> None:
        self._check = int(self._module.progress * CHECKS)

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any) -> None:
        module, errors = self._module, self._module.errors
        check, self._check = self._check, int(module.progress * CHECKS)
        is_due = check < self._check and module.restart_progress * CHECKS - _WINDOW <= self._check < CHECKS
        if not module.tolerance or module.converged or not is_due:
            return
        with torch.no_grad():
            errors.append(trainer.strategy.broadcast(module.error()))
        for logger in trainer.loggers:
            logger.log_metrics({"error": errors[-1]}, module.step)
        if has_converged(errors, module.tolerance) and module.may_converge():
            module.converged = True
            module.steps = module.step + math.ceil((module.steps - module.step) / _HURRY)
            module.expected_steps = min(module.expected_steps, module.steps)
            if trainer.is_global_zero:
                say(f"It has converged, so it ends by step {module.steps:,}.")


def has_converged(errors: list[float], tolerance: float) -> bool:
    """Whether the last few checks have failed to beat the few before them by the tolerance."""
    if len(errors) < 2 * _WINDOW:
        return False
    return fmean(errors[-2 * _WINDOW : -_WINDOW]) - fmean(errors[-_WINDOW:]) < tolerance
