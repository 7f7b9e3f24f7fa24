"""The `train-rnn` stage."""

from typing import Any

import torch

from smf.run.folder import Run
from smf.run.settings import Config, Hardware
from smf.run.stages import Stage
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.module import RnnModule
from smf.stages.training.cluster import is_follower
from smf.stages.training.loop import fit
from smf.support.files import write_bytes


def train_rnn(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    settings = config.rnn
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        module = RnnModule(settings, SequenceBatches(run, settings))
    results = fit(module, Stage.RNN, run.rnn, hardware)
    if not is_follower():
        write_bytes(run.model, module.model_bytes(settings.scatter_grid))
    return results
