"""Sparse events, as power to add to a spectrogram.

Gaussian noise in the log domain only makes a flutter. An event is a rare large value of exp(level + spread ×
noise), which a learned shape then spreads over frames and bins.
"""

import math
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from smf.audio.bands import band_filters
from smf.audio.framing import NARROW
from smf.audio.stft import gaussian
from smf.stages.gan.layers import Dense
from smf.stages.training.transfer import sent

IMPACTS = 16  # channels, each with its own spectrum and decay
INSTANTS = 4  # in a frame, at which an impact may fall. With one, dense impacts would hum at the frame rate
TINTS = 16  # random gains across the spectrum, which make each impact's colour its own
_DECAYS_SECONDS = 0.0002, 0.003, 0.01, 0.03  # of an impact's power; the first is a bare click
_KERNEL = 10, 11  # frames and bins of a resonance
_RARE = 2.8  # deviations of the noise at which an event has its typical power


class Events(nn.Module):
    """Impacts, such as crackles and drops, are wide in frequency. Resonances, such as bubbles, are narrow.

    Powers are relative to the bed's. Each style serves several draws of noise, and time is circular.
    """

    filters: Tensor
    tints: Tensor
    start: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        filters = band_filters().T
        places = np.sqrt(np.linspace(0, 1, NARROW.bins)) * (TINTS - 1)
        tints = np.maximum(1 - np.abs(places - np.arange(TINTS)[:, None]), 0)
        starts = _starting_shapes(len(filters))
        self._shapes = [part.shape for part in starts]
        start = np.concatenate([part.ravel() for part in starts])
        for name, values in ("filters", filters), ("tints", tints), ("start", start):
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
        self.changes = Dense(width, len(start), 1)
        nn.init.zeros_(self.changes.weight)

    def forward(
        self, style: Tensor, impact_noise: Tensor, tint_noise: Tensor, resonance_noise: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The power that is smooth, and the power that is to have the grain of noise, each (styles, draws,
        frames, bins).

        `style` is (styles, width). The noises are (styles, draws, ...), as `EventNoise` has them.
        """
        flat = (self.start + self.changes(style).float()).split([*map(math.prod, self._shapes)], dim=1)
        sizes, spectra, decays, tint_depth, band_sizes, kernel = (
            part.unflatten(1, shape) for part, shape in zip(flat, self._shapes, strict=True)
        )
        with torch.autocast(style.device.type, enabled=False):  # half precision cannot hold these powers
            responses = sent(_responses(tint_noise.shape[2]), style.device)
            rung = (responses @ _sparse(sizes, impact_noise)).unflatten(2, (len(_DECAYS_SECONDS), -1))
            rung = rung * decays.softmax(1)[:, None, :, None]
            colours = (spectra.clamp(-12, 8).exp() @ self.filters)[:, None]
            held = tint_noise + tint_noise.roll(1, 2) + tint_noise.roll(2, 2)
            tint = ((held * tint_depth[:, None, None].clamp(0, 3)) @ self.tints).exp()
            resonances = _spread(_sparse(band_sizes @ self.filters, resonance_noise), kernel)
            return rung[:, :, 0] @ colours * tint + resonances, rung[:, :, 1:].sum(2) @ colours * tint


@lru_cache(maxsize=4)
def _responses(frames: int) -> np.ndarray:
    """(decays × frames, instants): the power that the transform sees of an impact at each instant.

    Only a shape that a real sound could have comes out of PGHI as sharp as it went in.
    """
    samples, window = frames * NARROW.hop, gaussian(NARROW).window ** 2
    seen = np.fft.rfft(np.roll(np.pad(window, (0, samples - len(window))), -len(window) // 2))
    decays = np.exp(-np.arange(samples) / (NARROW.rate * np.array(_DECAYS_SECONDS)[:, None]))
    shapes = np.fft.irfft(np.fft.rfft(decays / decays.sum(1, keepdims=True)) * seen, samples)
    lags = NARROW.hop * np.arange(frames)[:, None] - NARROW.hop // INSTANTS * np.arange(frames * INSTANTS)
    table = shapes[:, lags % samples].reshape(-1, frames * INSTANTS)
    return np.where(table > 1e-7, table, 0).astype(np.float32)


def _sparse(shape: Tensor, noise: Tensor) -> Tensor:
    """`shape` is (styles, 3, channels): the log power of a typical event, the log spread, and the log of
    how far the loudest exceed it."""
    level, spread, headroom = shape[:, :, None, None].unbind(1)
    spread, ceiling = spread.clamp(max=2.5).exp(), (level + headroom).clamp(-8, 12)
    return ceiling.exp() * torch.sigmoid(
        torch.addcmul(level - ceiling - _RARE * spread, spread, noise).clamp(min=-18)
    )


def _spread(strikes: Tensor, kernel: Tensor) -> Tensor:
    """Convolves (styles, draws, frames, bins) with each style's (frames, bins) log kernel."""
    frames, bins = strikes.shape[2:]
    size, weights = (frames, bins + 31), kernel.flatten(1).softmax(1).view_as(kernel)[:, None]
    spread = torch.fft.irfft2(torch.fft.rfft2(strikes, size) * torch.fft.rfft2(weights, size), size)
    return functional.relu(spread[..., _KERNEL[1] // 2 :][..., :bins])


def _starting_shapes(bands: int) -> list[np.ndarray]:
    """Impacts of assorted colours, mostly clicks, and a short resonance, all faint."""
    centres, widths = np.linspace(0.4, 1, IMPACTS) * bands, np.resize([2, 5, 16, 1.2], IMPACTS)
    spectra = np.maximum(-0.5 * ((np.arange(bands) - centres[:, None]) / widths[:, None]) ** 2, -5)
    decays = -1.5 * np.arange(len(_DECAYS_SECONDS))[:, None].repeat(IMPACTS, 1)
    ages, offsets = np.arange(_KERNEL[0])[:, None] - 1.0, np.arange(_KERNEL[1]) - _KERNEL[1] // 2
    kernel = np.where(ages < 0, -2, -ages / 1.5) + np.maximum(-0.5 * offsets**2, -7)
    impacts, resonances = np.array([[-0.5], [1.2], [6]]), np.array([[1.2], [1.1], [5]])
    return [impacts.repeat(IMPACTS, 1), spectra, decays, np.full(1, 0.3), resonances.repeat(bands, 1), kernel]
