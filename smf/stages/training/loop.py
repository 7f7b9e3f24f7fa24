"""Runs a module through Lightning's trainer, from its checkpoint to its last step, and shows its progress."""

import signal
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.loggers import CSVLogger, TensorBoardLogger
from torch.multiprocessing.spawn import ProcessException

from smf.audio.framing import NARROW
from smf.audio.writing import write_clip
from smf.errors import SmfError
from smf.run.folder import TrainingFolder
from smf.run.settings import Hardware
from smf.run.stages import ACTIVITIES, Stage
from smf.stages.training.checkpoint import Checkpoints
from smf.stages.training.cluster import is_follower
from smf.stages.training.schedule import Clock, Convergence
from smf.stages.training.step import READ_EVERY_STEPS, StepModule
from smf.stages.training.trainer import make_trainer, quiet_lightning
from smf.support.console import Progress, say, warn
from smf.support.parallel import script_hidden

_PREVIEWS = 5
_PREVIEW_GAP_SECONDS = 10  # one can take seconds, which a short training would mostly be spent on


def fit(module: StepModule, stage: Stage, folder: TrainingFolder, hardware: Hardware) -> dict[str, Any]:
    """Leaves the trained weights in `module` and in the folder's checkpoint. Returns the stage's results."""
    checkpoints = Checkpoints(folder, module)
    checkpoints.restore()
    if module.cut_short:  # and now there is time for the rest, or more steps are asked for
        module.rejoin_schedule()
    if module.progress < 1:
        _train(module, ACTIVITIES[stage], folder, hardware, checkpoints)
    return {"steps": module.step, "planned_steps": module.steps, "cut_short": module.cut_short}


def _train(
    module: StepModule, title: str, folder: TrainingFolder, hardware: Hardware, checkpoints: Checkpoints
) -> None:
    callbacks = [
        Clock(module, hardware.max_seconds),
        Convergence(module),
        checkpoints,
        Monitor(title, folder, module),
    ]
    loggers = [
        TensorBoardLogger(folder.root, name="tensorboard", version="", default_hp_metric=False),
        CSVLogger(folder.root, name="csv"),
    ]
    with quiet_lightning():
        trainer = make_trainer(hardware, callbacks=callbacks, logger=loggers, default_root_dir=folder.root)
        if module.step and not is_follower():
            say(f"Resuming at step {module.step}.")
        with _contained(), script_hidden() if trainer.num_devices > 1 else nullcontext():
            trainer.fit(module)
    if not is_follower():
        checkpoints.restore()  # spawned workers trained copies of the module


@contextmanager
def _contained() -> Iterator[None]:
    """Leaves the process as it was found, and turns Lightning's ways of failing into ours."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    threads, precision = torch.get_num_threads(), torch.get_float32_matmul_precision()
    try:
        yield
    except SystemExit:  # its answer to Ctrl-C and SIGTERM
        raise KeyboardInterrupt from None
    except ProcessException as error:
        cause = str(error).strip().splitlines()[-1]
        _, ours, message = cause.partition("SmfError: ")
        raise SmfError(message if ours else f"A training process failed: {cause}") from error
    except torch.OutOfMemoryError as error:
        raise SmfError("The device ran out of memory. Lower gan.batch or rnn.batch with --set.") from error
    finally:
        torch.set_num_threads(threads)
        torch.set_float32_matmul_precision(precision)
        if threading.current_thread() is threading.main_thread():
            for number, handler in handlers.items():
                signal.signal(number, handler or signal.SIG_DFL)


class Monitor(lightning.Callback):
    """What the user sees of training: a progress bar, logged figures, and sounds from along the way."""

    def __init__(self, title: str, folder: TrainingFolder, module: StepModule) -> None:
        self._title, self._folder, self._module = title, folder, module
        self._progress: Progress | None = None
        self._recent: dict[str, list[torch.Tensor]] = defaultdict(list)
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
            self._recent[name].append(figure)
        if step % READ_EVERY_STEPS == 0 or progress == 1:
            means = {name: torch.stack(values).float().mean().item() for name, values in self._recent.items()}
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
        self._module.require_finite()
        with torch.no_grad():
            audio = self._module.preview()
        write_clip(self._folder.sound(step), audio, NARROW)
        for logger in trainer.loggers:
            if isinstance(logger, TensorBoardLogger):
                logger.experiment.add_audio("preview", np.clip(audio, -1, 1), step, NARROW.rate)
