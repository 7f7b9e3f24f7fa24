"""Moves a module's step count and schedule on, and stops a run whose loss is no longer a number."""

import math
import time
from typing import Any

import lightning

from smf.stages.training.step import StepModule

_MOST_HURRY = 4  # so that a busy or paused machine still takes a quarter of the steps
_GRACE_SECONDS = 5  # the first steps are slow, and must not hurry a machine that is fast enough


class Clock(lightning.Callback):
    """The schedule keeps up with the settings' minutes and with any time limit, so the GAN still ends fully
    grown and the learning rate still decays."""

    def __init__(self, module: StepModule, max_seconds: float | None) -> None:
        self._module, self._max_seconds = module, max_seconds

    def on_train_start(self, *_: Any) -> None:
        self._started, self._progress_at_start = time.monotonic(), self._module.progress
        self._first: tuple[int, float] | None = None  # the first step, and the seconds that it took

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any) -> None:
        module, start = self._module, self._progress_at_start
        module.require_finite(module.figures.values())
        progress = module.progress + (1 - module.progress) / (module.steps - module.step)
        module.step += 1
        if module.minutes or self._max_seconds:
            seconds = trainer.strategy.broadcast(time.monotonic() - self._started)
        if module.minutes:
            due = start + (seconds - _GRACE_SECONDS) / (60 * module.minutes)
            progress = max(progress, min(due, module.progress + _MOST_HURRY / module.steps))
        if self._max_seconds:
            progress = max(progress, start + (1 - start) * seconds / self._max_seconds)
            module.cut_short = seconds >= self._max_seconds and module.step < module.steps
        module.progress = progress
        if module.step == module.steps or progress >= 1:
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
