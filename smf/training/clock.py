"""Moves a module's step count and schedule on, and stops a run whose loss is no longer a number."""

import time
from typing import Any

import lightning

from smf.training.module import StepModule


class Clock(lightning.Callback):
    """Under a time limit the schedule keeps up with the clock, so the GAN still ends fully grown and the
    learning rate still decays."""

    def __init__(self, module: StepModule, max_seconds: float | None) -> None:
        self._module, self._max_seconds = module, max_seconds

    def on_train_start(self, *_: Any) -> None:
        self._started, self._progress_at_start = time.monotonic(), self._module.progress

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any) -> None:
        module = self._module
        module.require_finite(module.figures.values())
        module.progress += (1 - module.progress) / (module.steps - module.step)
        module.step += 1
        if self._max_seconds is not None:
            spent = trainer.strategy.broadcast((time.monotonic() - self._started) / self._max_seconds)
            module.progress = max(
                module.progress, self._progress_at_start + (1 - self._progress_at_start) * spent
            )
        if module.step == module.steps or module.progress >= 1:
            module.progress, trainer.should_stop = 1.0, True
