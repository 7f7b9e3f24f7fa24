"""The `ri` method: the waveform itself is optimised, so impacts keep their phase."""

import numpy as np
import torch

from smf.texture.arithmetic import Arithmetic
from smf.texture.descent import minimise
from smf.texture.job import Job, spectral_shape
from smf.texture.ri_loss import RiLoss, draw_weights


def synthesise(job: Job, arithmetic: Arithmetic) -> np.ndarray:
    settings, random = job.settings, np.random.default_rng(job.seed)
    generator = torch.Generator().manual_seed(int(random.integers(2**63)))
    weights = draw_weights(len(job.source), settings.filters, settings.shapes, generator)
    loss = RiLoss(torch.from_numpy(job.source).to(arithmetic.device), weights, arithmetic)

    # The descent moves the waveform as seen through a whitening filter, so that quiet bands keep pace.
    shape = torch.from_numpy(spectral_shape(job.source, job.samples)).to(arithmetic.device)

    def waveform(white: torch.Tensor) -> torch.Tensor:
        return torch.fft.irfft(torch.fft.rfft(white) * shape, job.samples)

    start = torch.randn(len(job.source), job.samples, generator=generator).to(arithmetic.device)
    return (
        waveform(minimise(lambda white, _: loss(waveform(white)), start, settings, job.on_iteration))
        .cpu()
        .numpy()
    )
