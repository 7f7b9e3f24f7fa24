"""Checkpoints: tensors and plain values only, replaced atomically."""

import copy
import io
import pickle
import time
from typing import Any

import lightning
import torch

from smf.errors import SmfError
from smf.run.folder import Run, TrainingFolder
from smf.stages.training.step import StepModule
from smf.support.files import write_bytes, write_json

_INTERVAL_SECONDS = 30
_INTERVAL_PROGRESS = 0.1


def load_checkpoint(folder: TrainingFolder) -> dict[str, Any]:
    try:
        return torch.load(folder.checkpoint, map_location="cpu", weights_only=True)
    except (OSError, RuntimeError, EOFError, pickle.UnpicklingError) as error:
        raise SmfError(
            f"{folder.checkpoint} is missing or damaged. Restore it, or delete {folder.root} to train again."
        ) from error


def reopen_checkpoint(folder: TrainingFolder) -> None:
    """Makes it one of a training that has steps to come, however that ended."""
    _write(folder, load_checkpoint(folder) | {"cut_short": True, "converged_steps": None})
    write_json(folder.progress, folder.read_progress() | {"share": 0})


def write_untrained(folder: TrainingFolder) -> None:
    """Stands for a finished training where there is no network."""
    _write(folder, {"global_step": 0, "progress": 1, "state_dict": {}})
    write_json(folder.progress, {"step": 0, "share": 1, "seconds": 0.0})


def _write(folder: TrainingFolder, saved: dict[str, Any]) -> None:
    data = io.BytesIO()  # through memory, so that a full disk is a plain OSError
    torch.save(saved, data)
    write_bytes(folder.checkpoint, data.getvalue())


class Checkpoints(lightning.Callback):
    """Keeps the folder's checkpoint fresh, and never replaces it with one that is not finite."""

    def __init__(self, folder: TrainingFolder, module: StepModule) -> None:
        self._folder, self._module = folder, module
        self._seconds, self._is_in_run = folder.seconds_trained(), Run(folder.root.parent).exists()
        self._saved: dict[str, Any] = {}

    def restore(self) -> None:
        """Sets the module to the checkpoint, if there is one."""
        if not self._folder.checkpoint.exists():
            return
        module = self._module
        self._saved = saved = load_checkpoint(self._folder)
        module.load_state_dict(saved.pop("state_dict"))
        module.step, module.progress = saved["global_step"], saved["progress"]
        module.carried = saved.get("carried")
        module.errors = list(saved.get("errors", []))
        if steps := saved.get("converged_steps"):
            module.converged = True
            module.steps = module.expected_steps = steps
        ended_early = module.progress == 1 and module.step < module.steps
        module.cut_short = saved.get("cut_short", ended_early)

    def on_train_start(self, trainer: lightning.Trainer, *_: Any) -> None:
        self._saved_at, self._saved_progress = time.monotonic(), self._module.progress
        if not self._saved:
            return
        trainer.precision_plugin.load_state_dict(
            self._saved["precision"] or trainer.precision_plugin.state_dict()
        )
        if 0 < trainer.global_rank <= len(others := self._saved.get("carried_by_others", [])):
            self._module.carried = others[trainer.global_rank - 1]
        # Copies: spawned processes are sent tensors in memory that they share, and Adam writes into its own.
        states = copy.deepcopy(self._saved["optimizer_states"])
        for optimizer, state in zip(trainer.optimizers, states, strict=True):
            # Only the moments: the other options belong to the device that trains now.
            optimizer.load_state_dict(
                {"state": state, "param_groups": optimizer.state_dict()["param_groups"]}
            )

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any) -> None:
        module = self._module
        due = (
            time.monotonic() - self._saved_at > _INTERVAL_SECONDS
            or module.progress - self._saved_progress > _INTERVAL_PROGRESS
        )
        is_possible = module.step % module.checkpoint_multiple == 0
        if module.progress == 1 or (is_possible and module.agreed(due)):
            carried = [module.carried] * trainer.world_size
            if trainer.world_size > 1 and module.carried is not None:
                torch.distributed.all_gather_object(carried, module.carried.cpu())
            if trainer.is_global_zero:
                self._save(trainer, carried[1:])

    def _save(self, trainer: lightning.Trainer, carried_by_others: list[torch.Tensor | None]) -> None:
        module = self._module
        module.require_finite(module.parameters())
        if self._is_in_run and not Run(self._folder.root.parent).exists():
            raise SmfError(f"{self._folder.root} is no longer in a run.")
        saved = {
            "global_step": module.step,
            "progress": module.progress,
            "cut_short": module.cut_short,
            "carried": module.carried,
            "carried_by_others": carried_by_others,
            "errors": module.errors,
            "converged_steps": module.steps if module.converged else None,
            "state_dict": module.state_dict(),
            "optimizer_states": [optimizer.state_dict()["state"] for optimizer in trainer.optimizers],
            "precision": trainer.precision_plugin.state_dict(),
        }
        _write(self._folder, saved)
        now = time.monotonic()
        self._seconds += now - self._saved_at
        self._saved_at, self._saved_progress = now, module.progress
        reached = {
            "step": module.step,
            "share": round(module.progress, 4),
            "seconds": round(self._seconds, 1),
        }
        write_json(self._folder.progress, reached)
