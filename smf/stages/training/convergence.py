"""Brings a training to its end once it has stopped gaining."""

import math
from typing import Any

import lightning
import torch

from smf.stages.training.module import StepModule
from smf.support.console import say

CHECKS = 20  # over a whole schedule
_PATIENCE = 3  # checks
_HURRY = 4


class Convergence(lightning.Callback):
    """Measures the module's error on the same clips at each check. When that has stopped falling, the rest of
    the schedule takes a quarter of its steps: stopping dead would lose what the decay of the rate gives."""

    def __init__(self, module: StepModule) -> None:
        self._module = module

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any) -> None:
        module, errors = self._module, self._module.errors
        is_due = (module.progress - module.restart_progress) * CHECKS >= len(errors)
        if not module.tolerance or module.converged or module.progress == 1 or not is_due:
            return
        with torch.no_grad():
            errors.append(trainer.strategy.broadcast(module.error()))
        for logger in trainer.loggers:
            logger.log_metrics({"error": errors[-1]}, module.step)
        if has_converged(errors, module.tolerance):
            module.converged = True
            module.steps = module.step + math.ceil((module.steps - module.step) / _HURRY)
            module.expected_steps = min(module.expected_steps, module.steps)
            if trainer.is_global_zero:
                say(f"It has converged, so it ends by step {module.steps:,}.")


def has_converged(errors: list[float], tolerance: float) -> bool:
    """Whether the last few checks have failed to beat those before them by the tolerance."""
    return len(errors) > _PATIENCE and min(errors[:-_PATIENCE]) - min(errors[-_PATIENCE:]) < tolerance
