"""Pitch tracking by the normalised square difference function (McLeod and Wyvill, 2005)."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from smf.audio.framing import NARROW, Framing

_UPSAMPLING = 4  # a high note's period is only a few samples, so peaks fall between them
_NEAR_BEST = 0.98  # high enough that a dominant second harmonic is not taken for the note


def midi(hz: float) -> float:
    return 69 + 12 * math.log2(hz / 440)


def hertz(midi: float) -> float:
    return 440 * 2 ** ((midi - 69) / 12)


def tracking_frames(framing: Framing = NARROW) -> tuple[int, int]:
    """The length and hop of the tracker's frames, in samples: twice the spectrogram's, for low notes."""
    return 2 * framing.fft_size, 2 * framing.hop


def track(audio: np.ndarray, framing: Framing = NARROW) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's MIDI pitch and clarity (1 when periodic, near 0 for noise). Frame n starts at n × hop."""
    length, hop = tracking_frames(framing)
    return track_frames(sliding_window_view(audio, length)[::hop], framing.rate)


def track_frames(frames: np.ndarray, rate: int, lowest_hz: int = 38) -> tuple[np.ndarray, np.ndarray]:
    """The same for (frames, samples), each of which holds over two periods of `lowest_hz`."""
    parts = [_estimate(frames[start : start + 128], rate, lowest_hz) for start in range(0, len(frames), 128)]
    pitch, clarity = np.concatenate([np.zeros((2, 0)), *parts], axis=1)
    return pitch, clarity


def _similarity(frames: np.ndarray, longest_lag: int) -> np.ndarray:
    """How like itself each frame is at each lag, from −1 to 1, at upsampled lags."""
    frames = frames - frames.mean(1, keepdims=True)
    size, lags = 3 * frames.shape[1] // 2, longest_lag * _UPSAMPLING
    correlation = fft.irfft(np.abs(fft.rfft(frames, size)) ** 2, size * _UPSAMPLING)[:, :lags] * _UPSAMPLING
    ends = (frames**2 + frames[:, ::-1] ** 2)[:, :longest_lag] / _UPSAMPLING
    lost = np.repeat(ends, _UPSAMPLING, axis=1)
    energy = 2 * np.sum(frames**2, axis=1, keepdims=True) - (np.cumsum(lost, axis=1) - lost)
    return 2 * correlation / np.maximum(energy, 1e-20)


def _estimate(frames: np.ndarray, rate: int, lowest_hz: int) -> np.ndarray:
    similarity = _similarity(frames, rate // lowest_hz)
    before, at, after = similarity[:, :-2], similarity[:, 1:-1], similarity[:, 2:]
    past_first_lobe = np.minimum.accumulate(at, axis=1) < 0
    peaks = np.where((at > before) & (at >= after) & past_first_lobe, at, 0)
    first = np.argmax(peaks >= _NEAR_BEST * peaks.max(1, keepdims=True), axis=1)
    chosen = np.arange(len(frames)), first
    curvature = np.minimum(before[chosen] - 2 * at[chosen] + after[chosen], -1e-9)
    lag = first + 1 + np.clip((before[chosen] - after[chosen]) / (2 * curvature), -0.5, 0.5)
    return np.stack([69 + 12 * np.log2(rate * _UPSAMPLING / lag / 440), peaks[chosen]])
