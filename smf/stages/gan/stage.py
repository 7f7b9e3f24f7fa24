"""The `train-gan` stage."""

from typing import Any

import torch

from smf.run.folder import Run
from smf.run.settings import Config, Hardware
from smf.run.stages import Stage
from smf.stages.gan.families import make_module
from smf.stages.prepare.store import Dataset
from smf.stages.training.loop import fit


def train_gan(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(config.gan.seed)
        module = make_module(config.gan, Dataset(run), Dataset(run, synthetic=True))
    return fit(module, Stage.GAN, run.gan, hardware)
