"""Runs a module through Lightning's trainer, from its checkpoint to its last step."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import torch
from lightning.pytorch.loggers import CSVLogger, TensorBoardLogger
from torch.multiprocessing.spawn import ProcessException

from smf.errors import SmfError
from smf.run.folder import TrainingFolder
from smf.run.settings import Hardware
from smf.run.stages import ACTIVITIES, Stage
from smf.stages.training.checkpoint import Checkpoints
from smf.stages.training.clock import Clock
from smf.stages.training.cluster import is_follower
from smf.stages.training.convergence import Convergence
from smf.stages.training.monitor import Monitor
from smf.stages.training.step import StepModule
from smf.stages.training.trainer import make_trainer, quiet_lightning
from smf.support.console import say
from smf.support.parallel import script_hidden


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
