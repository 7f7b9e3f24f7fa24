"""Run as a script: trains both GANs and the RNN on two processes, each of which saves what it saw."""

import sys
from pathlib import Path

import torch
from torch.utils.data import DataLoader

from smf.run import config
from smf.run.folder import Run, TrainingFolder
from smf.run.settings import Hardware
from smf.stages.gan.batches import ClipBatches
from smf.stages.gan.module import GanModule
from smf.stages.prepare.store import Dataset
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.module import RnnModule
from smf.stages.training.loop import fit


class Witness:
    def on_train_batch_start(self, batch, _):
        self.seen = batch

    def on_train_end(self):
        seen = {"weights": self.state_dict(), "batch": self.seen, "count": self.trainer.global_step}
        torch.save(seen, Path(self.trainer.default_root_dir) / f"rank{self.global_rank}.pt")


class Gan(Witness, GanModule):
    pass


class Rnn(Witness, RnnModule):
    def train_dataloader(self):
        """Through a spawned worker, as on a GPU."""
        steps = super().train_dataloader().dataset
        return DataLoader(
            steps,
            batch_size=None,
            num_workers=int(self.global_rank == 0),
            multiprocessing_context=None if self.global_rank else "spawn",
        )


if __name__ == "__main__":
    run, folder, kind = Run(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]
    if kind == "rnn":
        settings = config.resolve(preset="smoke", overrides={"rnn.steps": 12, "rnn.teacher_forcing": 0.9}).rnn
        module = Rnn(settings, SequenceBatches(run, settings))
    else:
        settings = config.resolve(
            preset="smoke", overrides={"gan.kind": kind, "gan.steps": 12, "gan.batch": 2}
        ).gan
        module = Gan(settings, Dataset(run).kind, ClipBatches([Dataset(run)], settings))
    torch.save(module.state_dict(), folder / "start.pt")
    fit(module, kind, TrainingFolder(folder), Hardware("cpu", 2))
