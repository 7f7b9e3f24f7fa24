"""Run as each of a cluster's processes: trains both GANs and the GRU, and saves what it saw of each."""

import shutil
import sys
from pathlib import Path

import torch

from smf.run import config
from smf.run.folder import Run, TrainingFolder
from smf.run.settings import Hardware
from smf.stages.gan.clip_gan import ClipGan
from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.gru_training import RnnModule
from smf.stages.training.cluster import find_cluster
from smf.stages.training.loop import fit


class Witness:
    def on_train_batch_start(self, batch, _):
        self.seen = batch
        if not self.trainer.global_step:
            self.start = {name: each.clone() for name, each in self.state_dict().items()}

    def on_train_end(self):
        seen = {
            "start": self.start,
            "weights": self.state_dict(),
            "batch": self.seen,
            "count": self.trainer.global_step,
        }
        torch.save(seen, Path(self.trainer.default_root_dir) / f"rank{self.global_rank}.pt")


class Gan(Witness, ClipGan):
    pass


class Rnn(Witness, RnnModule):
    pass


class Interrupted(Rnn):
    def on_train_batch_start(self, batch, index):
        super().on_train_batch_start(batch, index)
        if self.step == 4 and not self.global_rank:  # what a kill would leave
            (folder / "resumed").mkdir()
            shutil.copy(folder / "wide" / "checkpoint.pt", folder / "resumed")


run, folder = Run(sys.argv[1]), Path(sys.argv[2])
find_cluster().join()
for kind in "band", "image":
    settings = config.resolve(
        preset="smoke", overrides={"gan.kind": kind, "gan.steps": 12, "gan.batch": 2}
    ).gan
    module = Gan(settings, Dataset(run), Dataset(run, synthetic=True))
    fit(module, "gan", TrainingFolder(folder / kind), Hardware("cpu"))
settings = config.resolve(preset="smoke", overrides={"rnn.steps": 12, "rnn.teacher_forcing": 0.9}).rnn
fit(Rnn(settings, SequenceBatches(run, settings)), "rnn", TrainingFolder(folder / "rnn"), Hardware("cpu"))
# Over 64 units, each process carries a state of its own across a checkpoint.
changes = {"steps": 6, "hidden": 80, "layers": 1, "chunks": 2, "chunk_samples": 16}
settings = settings.model_copy(update=changes)
for name, module in ("wide", Interrupted), ("resumed", Rnn):
    fit(
        module(settings, SequenceBatches(run, settings)),
        "rnn",
        TrainingFolder(folder / name),
        Hardware("cpu"),
    )
