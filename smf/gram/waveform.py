"""The `ri` method of Caracalla and Roebel (2020): the (channels, samples) waveform itself is optimised, so
impacts keep their phase."""

from typing import cast

import numpy as np
import torch
from torch import Tensor

from smf.audio import tensors
from smf.gram.arithmetic import Arithmetic, PatchFilters, gram, wrapped
from smf.gram.descent import Job, minimise

FFT_SIZE, HOP_SAMPLES = 512, 256
SHAPES = {  # (bins, frames)
    "paper": [(101, 2), (53, 3), (11, 5), (3, 3), (5, 5), (11, 11), (19, 19), (27, 27)],
    "square": [(size, size) for size in (3, 5, 7, 11, 15, 19, 23, 27)],  # Lamadrid's
}
_COMPRESSION = 10


def synthesise(job: Job) -> np.ndarray:
    source, start = (torch.from_numpy(audio).to(job.arithmetic.device) for audio in (job.source, job.start))
    weights = draw_weights(len(source), job.settings.filters, job.settings.shapes, job.generator)
    loss = RiLoss(source, weights, job.arithmetic)
    return minimise(lambda audio, _: loss(audio), start, job.settings, job.on_iteration).cpu().numpy()


def draw_weights(channels: int, filters: int, shapes: str, generator: torch.Generator) -> list[Tensor]:
    return [
        torch.empty(filters, 2 * channels, *shape).uniform_(-0.05, 0.05, generator=generator)
        for shape in SHAPES[shapes]
    ]


class RiLoss:
    """The source is taken as it is, and the synthesis as a loop."""

    def __init__(self, source: Tensor, weights: list[Tensor], arithmetic: Arithmetic) -> None:
        self._filters = [PatchFilters(weight, arithmetic) for weight in weights]
        self._window = torch.hann_window(FFT_SIZE, device=source.device)
        self._peak = self._stft(source).abs().max()
        image = self._image(source)
        self._grams = [gram(filters(image).relu_()) for filters in self._filters]
        self._norms = [matrix.norm() for matrix in self._grams]

    def __call__(self, audio: Tensor) -> Tensor:
        """Equation 3. Each network is taken there and back in turn, so only one's features are ever held."""
        image = self._image(wrapped(audio.T, FFT_SIZE - HOP_SAMPLES).T)
        held, total = image.detach().requires_grad_(), torch.zeros((), device=audio.device)
        for filters, wanted, norm in zip(self._filters, self._grams, self._norms, strict=True):
            made = gram(filters(wrapped(held, filters.width - 1)).relu_())  # equation 2, over the frame count
            error = torch.nn.functional.mse_loss(made, wanted, reduction="sum").sqrt() / norm
            error.backward()
            total += error.detach()
        carrier = (image * cast(Tensor, held.grad)).sum()  # has the gradient of the total
        return total + (carrier - carrier.detach())

    def _stft(self, audio: Tensor) -> Tensor:
        """Complex (channels, frames, bins)."""
        spectrogram = tensors.functional().spectrogram(
            audio,
            0,
            self._window,
            FFT_SIZE,
            HOP_SAMPLES,
            FFT_SIZE,
            power=None,
            normalized=False,
            center=False,
        )
        return spectrogram.transpose(1, 2)

    def _image(self, audio: Tensor) -> Tensor:
        """Equation 1, as (frames, bins, 2 × channels): 2σ(x) − 1 is tanh(x / 2)."""
        parts = torch.view_as_real(self._stft(audio)) * (_COMPRESSION / 2 / self._peak)
        return parts.tanh().permute(1, 2, 0, 3).flatten(2)
