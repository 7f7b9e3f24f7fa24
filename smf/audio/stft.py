"""The short-time Fourier transform, the log-magnitude scale that the GAN works on, and a picture of it.

The transform is periodic: frame n is centred on sample n × hop, the sound wraps around, and phase is
measured from the centre of the frame. Spectrograms are (..., frames, bins).
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from smf.audio.framing import NARROW, Framing
from smf.audio.level import STANDARD_RMS

# On the log scale 1 is the peak of a sine at the standard level, and −1 is the floor, 80 dB below.
DB_PER_UNIT = 40.0
NEPERS_PER_UNIT = DB_PER_UNIT / 20 * float(np.log(10))


class Gabor:
    """A window, and a hop that divides its length. `gamma` is that of the nearest exp(−π l² / gamma)."""

    def __init__(self, window: np.ndarray, hop: int, gamma: float) -> None:
        self.window, self.hop, self.gamma = window, hop, gamma
        self.size, self._overlap = len(window), len(window) // hop
        self._dual = window / np.tile((window**2).reshape(self._overlap, -1).sum(0), self._overlap)
        self._centring = np.where(np.arange(self.size // 2 + 1) % 2, -1, 1).astype(np.float32)

    @classmethod
    def hann(cls, size: int, hop: int) -> "Gabor":
        return cls(np.hanning(size + 1)[:-1].astype(np.float32), hop, 0.25645 * size**2)

    def inner_stft(self, audio: np.ndarray) -> np.ndarray:
        """Only the frames that lie wholly inside the sound: a recording would click where it wraps."""
        frames = sliding_window_view(audio, self.size, axis=-1)[..., :: self.hop, :]
        return fft.rfft(frames * self.window) * self._centring

    def stft(self, audio: np.ndarray) -> np.ndarray:
        """The periodic transform of (..., samples), where samples is a multiple of the hop."""
        half = self.size // 2
        return self.inner_stft(np.concatenate([audio[..., -half:], audio, audio[..., : half - 1]], axis=-1))

    def istft(self, spectrogram: np.ndarray) -> np.ndarray:
        """The least-squares inverse of `stft`."""
        frames = fft.irfft(spectrogram * self._centring) * self._dual
        hops = frames.reshape(*frames.shape[:-1], self._overlap, self.hop)
        audio = np.roll(hops[..., 0, :], -(self._overlap // 2), axis=-2)
        for i in range(1, self._overlap):
            audio += np.roll(hops[..., i, :], i - self._overlap // 2, axis=-2)
        return audio.reshape(*frames.shape[:-2], -1)

    def phase_gradients(self, log_magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Radians a frame and radians a bin, from the natural log of a periodic (frames, bins) magnitude."""
        ratio = float(self.hop * self.size / self.gamma)
        mirrored = np.pad(log_magnitude, ((0, 0), (1, 1)), mode="reflect")  # a real sound's spectrum is even
        across_bins = (mirrored[:, 2:] - mirrored[:, :-2]) / 2
        across_frames = (np.roll(log_magnitude, -1, axis=0) - np.roll(log_magnitude, 1, axis=0)) / 2
        carrier = (2 * np.pi * self.hop * np.arange(log_magnitude.shape[1]) / self.size).astype(
            log_magnitude.dtype
        )
        return ratio * across_bins + carrier, -across_frames / ratio

    def griffin_lim(self, magnitude: np.ndarray, audio: np.ndarray, iterations: int) -> np.ndarray:
        """Brings the `stft` of `audio` nearer to `magnitude`, with momentum (Perraudin et al., 2013)."""
        previous = None
        for _ in range(iterations):
            current = self.stft(audio)
            ahead, previous = current if previous is None else current + 0.99 * (current - previous), current
            audio = self.istft(ahead * (magnitude / (np.abs(ahead) + 1e-20)))
        return audio


@cache
def gaussian(framing: Framing = NARROW) -> Gabor:
    """The usual transform. Its window is cut where it has fallen to 1%. PGHI is exact for a Gaussian."""
    size = framing.fft_size
    gamma = np.pi * (size / 2) ** 2 / np.log(100)
    return Gabor(
        np.exp(-np.pi * (np.arange(size) - size // 2) ** 2 / gamma).astype(np.float32), framing.hop, gamma
    )


def inner_stft(audio: np.ndarray, framing: Framing = NARROW) -> np.ndarray:
    return gaussian(framing).inner_stft(audio)


def stft(audio: np.ndarray, framing: Framing = NARROW) -> np.ndarray:
    return gaussian(framing).stft(audio)


def clip_frames(inner: np.ndarray) -> np.ndarray:
    """A clip's `inner_stft`, which is three frames short, mirrored out to the length of its `stft`."""
    return np.pad(inner, [*[(0, 0)] * (inner.ndim - 2), (2, 1), (0, 0)], mode="reflect")


def to_log(spectrogram: np.ndarray, framing: Framing = NARROW) -> np.ndarray:
    floor = np.exp(-2 * NEPERS_PER_UNIT).item()
    return 1 + np.log(np.maximum(np.abs(spectrogram) / _full_scale(framing), floor)) / NEPERS_PER_UNIT


def from_log(log_magnitude: np.ndarray, framing: Framing = NARROW) -> np.ndarray:
    return _full_scale(framing) * np.exp((log_magnitude - 1) * NEPERS_PER_UNIT)


@cache
def _full_scale(framing: Framing) -> float:
    return float(STANDARD_RMS * np.sqrt(2) * gaussian(framing).window.sum() / 2)


def draw_spectrogram(axes: Any, audio: np.ndarray, framing: Framing = NARROW) -> Any:
    """On Matplotlib's axes, with seconds across and kHz up. 0 dB is a sine at the standard level."""
    padded = np.pad(audio, (0, max(0, framing.fft_size - len(audio))))
    decibels = (to_log(inner_stft(padded, framing), framing).T - 1) * DB_PER_UNIT
    extent = 0, len(audio) / framing.rate, 0, framing.rate / 2000
    return axes.imshow(decibels, origin="lower", aspect="auto", extent=extent, cmap="magma", vmin=-70, vmax=0)
