"""The `ri` method: the waveform itself is optimised, so impacts keep their phase."""

import numpy as np
import torch

from smf.gram.descent import minimise
from smf.gram.job import Job
from smf.gram.ri_loss import RiLoss, draw_weights


def synthesise(job: Job) -> np.ndarray:
    source, start = (torch.from_numpy(each).to(job.arithmetic.device) for each in (job.source, job.start))
    weights = draw_weights(len(source), job.settings.filters, job.settings.shapes, job.generator)
    loss = RiLoss(source, weights, job.arithmetic)
    return minimise(lambda audio, _: loss(audio), start, job.settings, job.on_iteration).cpu().numpy()
