"""One synthesis, as both methods receive it, and the noise that they start from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.signal import welch

from smf.texture.settings import TextureSettings

_SHAPE_SAMPLES = 1024


@dataclass(frozen=True)
class Job:
    """The result is (channels, samples), at any level, and joins up with its own start."""

    source: np.ndarray  # (channels, any samples) float32, the loudest channel first
    rate: int
    samples: int  # a multiple of 256
    loop: bool  # whether a beat should carry across the join too
    settings: TextureSettings
    seed: tuple[int, ...]
    on_iteration: Callable[[float], None]  # is given the loss


def spectral_shape(source: np.ndarray, samples: int) -> np.ndarray:
    """The gains that turn the spectrum of `samples` of unit white noise into each channel's."""
    frequencies, density = welch(source, nperseg=_SHAPE_SAMPLES, detrend=False)
    return np.stack(
        [np.interp(fft.rfftfreq(samples), frequencies, np.sqrt(each / 2)) for each in density]
    ).astype(np.float32)


def shaped_noise(source: np.ndarray, samples: int, random: np.random.Generator) -> np.ndarray:
    white = random.standard_normal((len(source), samples), dtype=np.float32)
    return fft.irfft(fft.rfft(white) * spectral_shape(source, samples), samples)
