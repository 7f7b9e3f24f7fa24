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
_OVERLAP = FFT_SIZE // HOP_SAMPLES
_DUAL_WINDOW = WINDOW / np.tile((WINDOW**2).reshape(_OVERLAP, -1).sum(0), _OVERLAP)


def inner_stft(audio: np.ndarray) -> np.ndarray:
    """Only the frames that lie wholly inside the sound: a recording would click where it wraps."""
    frames = sliding_window_view(audio, FFT_SIZE, axis=-1)[..., ::HOP_SAMPLES, :]
    return fft.rfft(frames * WINDOW) * _CENTRING


def stft(audio: np.ndarray) -> np.ndarray:
    """The periodic transform of (..., samples), where samples is a multiple of the hop."""
    half = FFT_SIZE // 2
    return inner_stft(np.concatenate([audio[..., -half:], audio, audio[..., : half - 1]], axis=-1))


def istft(spectrogram: np.ndarray) -> np.ndarray:
    """The least-squares inverse of `stft`."""
    frames = fft.irfft(spectrogram * _CENTRING) * _DUAL_WINDOW
    hops = frames.reshape(*frames.shape[:-1], _OVERLAP, HOP_SAMPLES)
    audio = np.sum([np.roll(hops[..., i, :], i - _OVERLAP // 2, axis=-2) for i in range(_OVERLAP)], axis=0)
    return audio.reshape(*audio.shape[:-2], -1)


def phase_gradients(log_magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Radians a frame and radians a bin, from the natural log of a periodic (frames, bins) magnitude."""
    ratio = HOP_SAMPLES * FFT_SIZE / GAMMA
    mirrored = np.pad(log_magnitude, ((0, 0), (1, 1)), mode="reflect")  # a real sound's spectrum is even
    across_bins = (mirrored[:, 2:] - mirrored[:, :-2]) / 2
    across_frames = (np.roll(log_magnitude, -1, axis=0) - np.roll(log_magnitude, 1, axis=0)) / 2
    carrier = 2 * np.pi * HOP_SAMPLES * np.arange(BINS) / FFT_SIZE
    return ratio * across_bins + carrier, -across_frames / ratio


def to_log(spectrogram: np.ndarray) -> np.ndarray:
    floor = np.exp(-2 * NEPERS_PER_UNIT).item()
    return 1 + np.log(np.maximum(np.abs(spectrogram) / _FULL_SCALE, floor)) / NEPERS_PER_UNIT


def from_log(log_magnitude: np.ndarray) -> np.ndarray:
    return _FULL_SCALE * np.exp((log_magnitude - 1) * NEPERS_PER_UNIT)
