"""The `train-gan` stage."""

from typing import Any

import torch

from smf.dataset.store import Dataset
from smf.gan.batches import ClipBatches
from smf.gan.module import GanModule
from smf.run import Run
from smf.settings import Config, Hardware
from smf.training.loop import fit


def train_gan(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    settings, dataset = config.gan, Dataset(run)
    batches = ClipBatches([dataset, Dataset(run, synthetic=True)], settings)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        module = GanModule(settings, len(dataset.pitches), batches)
    return fit(module, "gan", run.gan, hardware)
