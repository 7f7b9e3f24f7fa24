"""The `train-gan` stage."""

from typing import Any

import torch

from smf.run.folder import Run
from smf.run.settings import Config, Hardware
from smf.run.stages import Stage
from smf.stages.gan.batches import ClipBatches
from smf.stages.gan.carriers.module import CarrierModule
from smf.stages.gan.module import GanModule
from smf.stages.prepare.store import Dataset
from smf.stages.training.loop import fit


def train_gan(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    settings, dataset = config.gan, Dataset(run)
    synthetic = Dataset(run, synthetic=True)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        module = (
            CarrierModule(settings, dataset, synthetic)
            if dataset.kind.contour_size
            else GanModule(settings, dataset.kind, ClipBatches([dataset, synthetic], settings))
        )
    return fit(module, Stage.GAN, run.gan, hardware)
