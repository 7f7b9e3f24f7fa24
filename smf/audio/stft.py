"""The short-time Fourier transform, and the log-magnitude scale that the GAN works on.

The transform is periodic: frame n is centred on sample n × hop, the sound wraps around, and phase is
measured from the centre of the frame. Spectrograms are (..., frames, bins).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from smf.audio import CLIP_SAMPLES, SAMPLE_RATE
from smf.audio.level import STANDARD_RMS

FFT_SIZE = 512
HOP_SAMPLES = 128
BINS = FFT_SIZE // 2 + 1
BIN_HZ = SAMPLE_RATE / FFT_SIZE
CLIP_FRAMES = CLIP_SAMPLES // HOP_SAMPLES

# The window is exp(−π l² / GAMMA), cut where it has fallen to 1%. PGHI is exact for a Gaussian.
GAMMA = np.pi * (FFT_SIZE / 2) ** 2 / np.log(100)
WINDOW = np.exp(-np.pi * (np.arange(FFT_SIZE) - FFT_SIZE // 2) ** 2 / GAMMA).astype(np.float32)

# On the log scale 1 is the peak of a sine at the standard level, and −1 is the floor, 80 dB below.
DB_PER_UNIT = 40.0
NEPERS_PER_UNIT = DB_PER_UNIT / 20 * float(np.log(10))
_FULL_SCALE = float(STANDARD_RMS * np.sqrt(2) * WINDOW.sum() / 2)

_CENTRING = np.where(np.arange(BINS) % 2, -1, 1).astype(np.float32)


class Gabor:
    """A window of FFT_SIZE samples and a hop that divides it. `gamma` is that of the nearest Gaussian."""

    def __init__(self, window: np.ndarray, hop: int, gamma: float) -> None:
        self._window, self._hop, self._gamma, self._overlap = window, hop, gamma, FFT_SIZE // hop
        self._dual = window / np.tile((window**2).reshape(self._overlap, -1).sum(0), self._overlap)

    @classmethod
    def hann(cls, hop: int) -> "Gabor":
        return cls(np.hanning(FFT_SIZE + 1)[:-1].astype(np.float32), hop, 0.25645 * FFT_SIZE**2)

    def inner_stft(self, audio: np.ndarray) -> np.ndarray:
        """Only the frames that lie wholly inside the sound: a recording would click where it wraps."""
        frames = sliding_window_view(audio, FFT_SIZE, axis=-1)[..., :: self._hop, :]
        return fft.rfft(frames * self._window) * _CENTRING

    def stft(self, audio: np.ndarray) -> np.ndarray:
        """The periodic transform of (..., samples), where samples is a multiple of the hop."""
        half = FFT_SIZE // 2
        return self.inner_stft(np.concatenate([audio[..., -half:], audio, audio[..., : half - 1]], axis=-1))

    def istft(self, spectrogram: np.ndarray) -> np.ndarray:
        """The least-squares inverse of `stft`."""
        frames = fft.irfft(spectrogram * _CENTRING) * self._dual
        hops = frames.reshape(*frames.shape[:-1], self._overlap, self._hop)
        shifted = [np.roll(hops[..., i, :], i - self._overlap // 2, axis=-2) for i in range(self._overlap)]
        return np.sum(shifted, axis=0).reshape(*frames.shape[:-2], -1)

    def phase_gradients(self, log_magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Radians a frame and radians a bin, from the natural log of a periodic (frames, bins) magnitude."""
        ratio = float(self._hop * FFT_SIZE / self._gamma)
        mirrored = np.pad(log_magnitude, ((0, 0), (1, 1)), mode="reflect")  # a real sound's spectrum is even
        across_bins = (mirrored[:, 2:] - mirrored[:, :-2]) / 2
        across_frames = (np.roll(log_magnitude, -1, axis=0) - np.roll(log_magnitude, 1, axis=0)) / 2
        carrier = (2 * np.pi * self._hop * np.arange(BINS) / FFT_SIZE).astype(log_magnitude.dtype)
        return ratio * across_bins + carrier, -across_frames / ratio

    def griffin_lim(self, magnitude: np.ndarray, audio: np.ndarray, iterations: int) -> np.ndarray:
        """Brings the `stft` of `audio` nearer to `magnitude`, with momentum (Perraudin et al., 2013)."""
        previous = self.stft(audio)
        for _ in range(iterations):
            current = self.stft(audio)
            ahead, previous = current + 0.99 * (current - previous), current
            audio = self.istft(ahead * (magnitude / (np.abs(ahead) + 1e-20)))
        return audio


STANDARD = Gabor(WINDOW, HOP_SAMPLES, GAMMA)
inner_stft, stft = STANDARD.inner_stft, STANDARD.stft


def clip_frames(inner: np.ndarray) -> np.ndarray:
    """A clip's `inner_stft`, which is three frames short, mirrored out to the length of its `stft`."""
    return np.pad(inner, [*[(0, 0)] * (inner.ndim - 2), (2, 1), (0, 0)], mode="reflect")


def to_log(spectrogram: np.ndarray) -> np.ndarray:
    floor = np.exp(-2 * NEPERS_PER_UNIT).item()
    return 1 + np.log(np.maximum(np.abs(spectrogram) / _FULL_SCALE, floor)) / NEPERS_PER_UNIT


def from_log(log_magnitude: np.ndarray) -> np.ndarray:
    return _FULL_SCALE * np.exp((log_magnitude - 1) * NEPERS_PER_UNIT)
