"""Three steps of each network of some runs: by two processes that take half of each batch, or by one.

python halves.py FOLDER RUN:PRESET...   as each process of a cluster
"""

import sys
from pathlib import Path

import numpy as np
import torch

from smf.run import config
from smf.run.folder import Run, TrainingFolder
from smf.run.settings import Hardware
from smf.stages.gan.layers import growth_at, learning_rate_at
from smf.stages.gan.stage import make_gan
from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.carriers import corner_carriers
from smf.stages.rnn.gru_training import RnnModule
from smf.stages.training.cluster import find_cluster
from smf.stages.training.loop import fit

STEPS = 3
# In float32, since integers and bfloat16 would round two nearly equal weights far apart.
SMALL = {"gan.batch": 2, "gan.late_batch": 0, "gan.steps": STEPS, "gan.bfloat16": False, "rnn.batch": 2}
SMALL |= {"rnn.steps": STEPS, "rnn.int16": False, "rnn.bfloat16": False, "rnn.scatter_grid": 2}


def modules(run, preset):
    """By name, each untrained."""
    settings, dataset = config.resolve(preset=preset, overrides=SMALL), Dataset(run)
    torch.manual_seed(0)
    made = {"gan": make_gan(settings.gan, dataset, Dataset(run, synthetic=True))}
    if dataset.kind.clock.has_carrier:
        own = dataset.kind.clock.rnn_settings(settings.rnn)
        made["rnn"] = RnnModule(own, SequenceBatches(run, own, corner_carriers(run, settings)))
    for module in made.values():
        module.steps, module.preview = STEPS, lambda: np.zeros(100)
    return made


def weights(module):
    return torch.cat([each.detach().flatten() for each in module.parameters()])


def trained(module, name, folder):
    fit(module, name, TrainingFolder(folder), Hardware("cpu"))
    return weights(module)


def batch_of(module, rank):
    return {name: torch.as_tensor(each) for name, each in module.batches.batch(module.step, rank).items()}


class WholeGan:
    """The critic's measure of variety is within a half, so the halves cannot be joined into one tensor."""

    def training_step(self, *_):
        growth = growth_at(self.progress, self.settings)
        self.set_learning_rate(learning_rate_at(self.progress, self.settings))
        randoms = [np.random.default_rng([self.settings.seed, rank, self.step, 1]) for rank in (0, 1)]
        made = [self.attempt(batch_of(self, rank), growth, randoms[rank]) for rank in (0, 1)]
        critic, generator = self.optimizers()
        self._descend(critic, sum(map(self._critic_loss, made, [growth] * 2, randoms)) / 2)
        self._descend(generator, sum(self._generator_loss(each, growth) for each in made) / 2)
        self._update_average()


class WholeRnn:
    global_rank, states = 0, (None, None)

    def train_dataloader(self):
        return range(STEPS)  # so that no other thread draws from the batches

    def training_step(self, *_):
        losses, states = [], []
        for rank, state in enumerate(self.states):
            self.global_rank, self.carried = rank, state
            losses.append(super().training_step(batch_of(self, rank)))
            states.append(self.carried)
        self.global_rank, self.states = 0, states
        return sum(losses) / 2


def with_both_halves(module, name):
    module.__class__ = type("Whole", ({"gan": WholeGan, "rnn": WholeRnn}[name], type(module)), {})
    return module


if __name__ == "__main__":
    (cluster := find_cluster()).join()
    for number, job in enumerate(sys.argv[2:]):
        root, _, preset = job.rpartition(":")
        for name, module in modules(Run(root), preset).items():
            folder = Path(sys.argv[1], f"{number}-{name}")
            torch.save(trained(module, name, folder), folder.with_suffix(f".{cluster.rank}"))
