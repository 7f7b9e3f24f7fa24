"""The `train-rnn` stage."""

from typing import Any

import torch

from smf.cluster import is_follower
from smf.files import write_bytes
from smf.rnn.batches import SequenceBatches
from smf.rnn.module import RnnModule
from smf.run import Run
from smf.settings import Config, Hardware
from smf.training.loop import fit


def train_rnn(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    settings = config.rnn
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        module = RnnModule(settings, SequenceBatches(run, settings))
    results = fit(module, "rnn", run.rnn, hardware)
    if not is_follower():
        write_bytes(run.model, module.model_bytes(settings.scatter_grid))
    return results
