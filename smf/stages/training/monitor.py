"""What the user sees of training: a progress bar, logged figures, and sounds from along the way."""

import time
from collections import defaultdict
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.loggers import TensorBoardLogger

from smf.audio.writing import write_clip
from smf.run.folder import TrainingFolder
from smf.stages.training.step import StepModule
from smf.support.console import Progress, warn

_LOG_EVERY_STEPS = 50
_PREVIEWS = 5
_PREVIEW_GAP_SECONDS = 10  # one can take seconds, which a short training would mostly be spent on


class Monitor(lightning.Callback):
    def __init__(self, title: str, folder: TrainingFolder, module: StepModule) -> None:
        self._title, self._folder, self._module = title, folder, module
        self._progress: Progress | None = None
        self._recent: dict[str, list[float]] = defaultdict(list)
        self._note, self._has_warned = "", False

    def on_train_start(self, trainer: lightning.Trainer, *_: Any) -> None:
        if trainer.is_global_zero:
            self._progress = Progress(self._title, self._module.expected_steps, self._module.step)
            self._previews, self._previewed_at = int(self._module.progress * _PREVIEWS), time.monotonic()

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any) -> None:
        if not self._progress:
            return
        step, progress = self._module.step, self._module.progress
        for name, figure in self._module.figures.items():
            self._recent[name].append(figure.item())
        if step % _LOG_EVERY_STEPS == 0 or progress == 1:
            means = {name: float(np.mean(values)) for name, values in self._recent.items()}
            self._recent.clear()
            self._note = "{} {:.3g}".format(*next(iter(means.items())))
            if not self._has_warned and (warning := self._module.warning(means)):
                warn(warning)
                self._has_warned = True
            for logger in trainer.loggers:
                logger.log_metrics(means, step)
                logger.save()
        is_time = time.monotonic() - self._previewed_at > _PREVIEW_GAP_SECONDS
        if progress == 1 or (is_time and int(progress * _PREVIEWS) > self._previews):
            self._preview(trainer, step)
            self._previews, self._previewed_at = int(progress * _PREVIEWS), time.monotonic()
        self._progress.update(step, self._note, self._module.expected_steps)

    def on_train_end(self, *_: Any) -> None:
        if self._progress:
            self._progress.close()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()

    def _preview(self, trainer: lightning.Trainer, step: int) -> None:
        with torch.no_grad():
            audio = self._module.preview()
        write_clip(self._folder.sound(step), audio, self._module.framing)
        for logger in trainer.loggers:
            if isinstance(logger, TensorBoardLogger):
                logger.experiment.add_audio("preview", np.clip(audio, -1, 1), step, self._module.framing.rate)
