"""A Lightning module whose every step depends only on its weights, the seed, the rank and the step number.

No random state has to be saved, so a resumed run repeats an uninterrupted one exactly, unless the clock
has hurried either.
"""

import copy
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Protocol, TypeVar

import lightning
import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset

from smf.errors import SmfError
from smf.stages.training.trainer import silence_tips
from smf.support.parallel import exit_with_parent, usable_cores

READ_EVERY_STEPS = 50  # reading a figure waits for the device, so they are read together
_PROBES_RANK = 2**31  # which no process has

Value = TypeVar("Value")


class Batches(Protocol):
    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]: ...


class StepModule(lightning.LightningModule):
    """Subclasses leave each step's figures in `figures`."""

    # Checkpoints fall on multiples of this, where little is carried: more processes may go on from one.
    checkpoint_multiple = 1
    # By this progress the network has its final shape. Training that is taken further goes back no earlier.
    restart_progress = 0.0
    # The least fall in `error` that is worth training on for. With 0, every step is taken.
    tolerance = 0.0

    def __init__(self, batches: Batches, steps: int, minutes: float) -> None:
        super().__init__()
        self.batches, self.steps, self.minutes = batches, steps, minutes
        self.step = 0  # steps finished, in this process and before it
        self.expected_steps = steps  # fewer, where the clock will end the training first
        self.progress = 0.0  # through the schedule, from 0 to 1
        self.cut_short = False  # by a time limit or by a lower count of steps, so the rest is to come
        self.carried: torch.Tensor | None = None  # what one step leaves for the next
        self.errors: list[float] = []  # at each check for convergence
        self.converged = False  # and so `steps` is fewer than the settings say
        self.figures: dict[str, torch.Tensor] = {}
        self._unread: list[tuple[int, dict[str, torch.Tensor]]] = []  # steps, and their figures
        self._probes: list[dict[str, np.ndarray]] = []
        self._hosts: Any = None  # the processes' channel for plain values
        self._feed: _Steps | None = None

    def rejoin_schedule(self) -> None:
        """Goes back to where an unhurried training of all the steps would be now, and so to its rate."""
        due = self.step / self.steps
        self.progress = 1.0 if due >= 1 else min(self.progress, max(self.restart_progress, due))
        self.cut_short, self.errors = False, []

    def setup(self, stage: str) -> None:
        silence_tips()  # a spawned worker starts without the filters
        if self.trainer.world_size > 1:
            self._hosts = torch.distributed.new_group(backend="gloo")
        if self.trainer.num_devices > 1:
            exit_with_parent()
            torch.set_num_threads(max(1, usable_cores() // self.trainer.num_devices))

    def teardown(self, stage: str) -> None:
        self.drop_coming_batches()
        self._hosts = self._feed = None

    def train_dataloader(self) -> DataLoader:
        """A thread makes the batches. A process would import the user's script again, and so run it again."""
        steps = range(self.step, self.steps)
        self._feed = _Steps(self.batches, steps, self.global_rank, self.checkpoint_multiple)
        return DataLoader(self._feed, batch_size=None, pin_memory=self.device.type == "cuda")

    def drop_coming_batches(self) -> None:
        """Before anything changes what `batches` gives."""
        if self._feed:
            self._feed.drop()

    def agreed(self, value: Value) -> Value:
        """The first process's. Lightning would send it through the GPUs, and so wait for them."""
        box = [value]
        if self._hosts:
            torch.distributed.broadcast_object_list(box, src=0, group=self._hosts)
        return box[0]

    def finish_step(self) -> None:
        self._unread.append((self.step, self.figures))
        self.step += 1
        if self.step % READ_EVERY_STEPS == 0:
            self.require_finite()

    def require_finite(self, weights: Iterable[torch.Tensor] = ()) -> None:
        """Of every figure since the last call, and of these."""
        checks = [(step, figures.values()) for step, figures in self._unread]
        self._unread = []
        for step, tensors in *checks, (self.step, weights):
            if not all(tensor.isfinite().all() for tensor in tensors):
                raise SmfError(
                    f"Training diverged at step {step}: the loss is NaN or infinite. The last good "
                    "checkpoint is intact. Try --precision 32-true, or a lower "
                    "gan.learning_rate or rnn.learning_rate."
                )

    def set_learning_rate(self, rate: float) -> None:
        for optimizer in self.trainer.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = rate

    def adam(self, parameters: Any, betas: tuple[float, float]) -> torch.optim.Adam:
        """Fused on a CPU, where it is much faster. On a GPU that would rule out clipping in float16."""
        return torch.optim.Adam(parameters, betas=betas, fused=self.device.type == "cpu" or None)

    def probes(self, count: int) -> list[dict[str, torch.Tensor]]:
        """Consecutive batches that no step trains on, and that are the same for every rank and check."""
        if not self._probes:
            batches = copy.copy(self.batches)  # another thread may be drawing from ours
            self._probes = [batches.batch(step, _PROBES_RANK) for step in range(count)]
        return [
            {name: torch.as_tensor(array, device=self.device) for name, array in batch.items()}
            for batch in self._probes
        ]

    def error(self) -> float:
        """How far the network is from its material now. Only a module with a tolerance needs it."""
        raise NotImplementedError

    def warning(self, means: dict[str, float]) -> str:
        """What the user should be told of these recent `figures`, if anything."""
        return ""

    def may_converge(self) -> bool:
        """False while it is learning something that `error` does not show."""
        return True

    def preview(self) -> np.ndarray:
        """A few seconds of what the network sounds like now."""
        raise NotImplementedError


class _Steps(Dataset):
    """The batches of so many steps `ahead` are made while one is trained on."""

    def __init__(self, batches: Batches, steps: range, rank: int, ahead: int) -> None:
        self._batches, self._steps, self._rank, self._ahead = batches, steps, rank, ahead
        self._maker = ThreadPoolExecutor(1)
        self._coming: dict[int, Future[dict[str, np.ndarray]]] = {}

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, index: int) -> dict[str, np.ndarray]:
        for coming in self._steps[index : index + self._ahead + 1]:
            if coming not in self._coming:
                self._coming[coming] = self._maker.submit(self._batches.batch, coming, self._rank)
        return self._coming.pop(self._steps[index]).result()

    def drop(self) -> None:
        wait([future for future in self._coming.values() if not future.cancel()])
        self._coming.clear()
