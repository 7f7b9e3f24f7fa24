"""Moves a training along its schedule, and ends it on time or once it has stopped gaining."""

import math
import time
from statistics import fmean
from typing import Any

import lightning
import torch

from smf.stages.training.step import StepModule
from smf.support.console import say

_MOST_HURRY = 4  # so that a busy or paused machine still takes a quarter of the steps
_GRACE_SECONDS = 5  # the first steps are slow, and must not hurry a machine that is fast enough

CHECKS = 20  # over a whole schedule
_WINDOW = 3  # checks, whose mean evens out the weights' own jitter
_HURRY = 4


class Clock(lightning.Callback):
    """Counts the steps, and stops at a loss that is no number. The schedule keeps up with the settings'
    minutes and with any time limit, so the GAN still ends fully grown and the learning rate still decays."""

    def __init__(self, module: StepModule, max_seconds: float | None) -> None:
        self._module, self._max_seconds = module, max_seconds

    def on_train_start(self, *_: Any) -> None:
        self._started, self._progress_at_start = time.monotonic(), self._module.progress
        self._first: tuple[int, float] | None = None  # the first step, and the seconds that it took

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any) -> None:
        module, start = self._module, self._progress_at_start
        progress = module.progress + (1 - module.progress) / (module.steps - module.step)
        module.finish_step()
        if module.minutes or self._max_seconds:
            seconds = module.agreed(time.monotonic() - self._started)
        if module.minutes:
            due = start + (seconds - _GRACE_SECONDS) / (60 * module.minutes)
            progress = max(progress, min(due, module.progress + _MOST_HURRY / module.steps))
        if self._max_seconds:
            progress = max(progress, start + (1 - start) * seconds / self._max_seconds)
            module.cut_short = seconds >= self._max_seconds and module.step < module.steps
        module.progress = progress
        if module.step == module.steps or progress >= 1:
            module.require_finite()
            module.progress, module.expected_steps, trainer.should_stop = 1.0, module.step, True
        elif module.minutes or self._max_seconds:
            module.expected_steps = module.step + self._steps_left(seconds)

    def _steps_left(self, seconds: float) -> int:
        """At the pace since the first step, which is slow."""
        module = self._module
        step, began = self._first = self._first or (module.step, seconds)
        left: float = module.steps - module.step
        if seconds > began:
            pace = (module.step - step) / (seconds - began)
            if module.minutes:
                deadline = _GRACE_SECONDS + 60 * module.minutes * (1 - self._progress_at_start)
                fewest = (1 - module.progress) * module.steps / _MOST_HURRY
                left = min(left, max(fewest, pace * (deadline - seconds)))
            if self._max_seconds:
                left = min(left, pace * (self._max_seconds - seconds))
        return math.ceil(left)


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
            errors.append(module.agreed(module.error()))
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
