"""Loudness and true peak, by ITU-R BS.1770. It needs no SciPy, which the light player lacks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

K_WEIGHTING = [  # sections at 48 kHz: a shelf for the head, and a high-pass
    [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585],
    [1, -2, 1, 1, -1.99004745483398, 0.99007225036621],
]
REACH = 16  # samples either way, from which the wave between two is worked out
_WEIGHTING_RATE = 48_000
_RINGING_SECONDS = 0.05  # of the weighting, to under -90 dB
_STEP_SECONDS, _STEPS = 0.1, 4  # a block is 400 ms
_OFFSET_DB, _SILENT_LUFS, _GATE = -0.691, -70, 0.1
_PEAK_RATE = 176_400


@dataclass(frozen=True)
class Reading:
    """Both are minus infinity for silence."""

    lufs: float
    peak_db: float  # the true peak
    samples: int


def measure(blocks: Iterable[np.ndarray], rate: int) -> Reading:
    """Of (samples, channels) blocks. A sound of under 400 ms is measured with silence after it."""
    step, ringing = round(_STEP_SECONDS * rate), round(_RINGING_SECONDS * rate)
    energies: list[float] = []
    before, unsummed, peak, samples = None, np.zeros(0), 0.0, 0
    for block in blocks:
        audio = np.pad(block, ((ringing, 0), (0, 0))) if before is None else np.concatenate([before, block])
        before, samples = audio[-ringing:], samples + len(block)
        peak = max(peak, true_peaks(audio[ringing - 2 * REACH :], rate)[REACH:-REACH].max(initial=0))
        size = 1 << len(audio).bit_length()
        weighted = np.fft.irfft(np.fft.rfft(audio.T, size) * _weighting(size, rate))[:, ringing : len(audio)]
        powers = np.concatenate([unsummed, np.square(weighted, dtype=float).sum(0)])
        whole, unsummed = np.split(powers, [len(powers) // step * step])
        energies += whole.reshape(-1, step).sum(1).tolist()
    if before is not None:
        peak = max(peak, true_peaks(before[-2 * REACH :], rate)[REACH:].max())
    if len(energies) < _STEPS:
        energies = [sum(energies) + unsummed.sum()] + [0] * (_STEPS - 1)
    means = np.convolve(energies, np.full(_STEPS, 1 / (_STEPS * step)), "valid")
    means = means[means > 10 ** ((_SILENT_LUFS - _OFFSET_DB) / 10)]
    power = means[means > _GATE * means.mean()].mean() if len(means) else 0
    return Reading(_OFFSET_DB + _decibels(power), 2 * _decibels(peak), samples)


def true_peaks(audio: np.ndarray, rate: int) -> np.ndarray:
    """Of (samples, channels): how far the wave reaches in any channel, from each sample to the next."""
    peaks = np.zeros(len(audio), np.float32)
    for channel in audio.T if len(audio) else ():
        np.maximum(peaks, np.abs(channel), out=peaks)
        for taps in _interpolators(max(4, math.ceil(_PEAK_RATE / rate))):
            np.maximum(peaks, np.abs(np.convolve(channel, taps)[REACH : REACH + len(audio)]), out=peaks)
    return peaks


@cache
def _interpolators(factor: int) -> np.ndarray:
    offsets = np.arange(-REACH, REACH) + np.arange(1, factor)[:, None] / factor
    return (np.sinc(offsets) * np.cos(np.pi / 2 * offsets / REACH) ** 2).astype(np.float32)


@cache
def _weighting(size: int, rate: int) -> np.ndarray:
    """Every rate is to have the response that 48 kHz has."""
    hertz = np.minimum(np.fft.rfftfreq(size, 1 / rate), _WEIGHTING_RATE / 2)
    delays = np.exp(-2j * np.pi * hertz / _WEIGHTING_RATE) ** np.arange(3)[:, None]
    sections = np.array(K_WEIGHTING)
    return (sections[:, :3] @ delays / (sections[:, 3:] @ delays)).prod(0).astype(np.complex64)


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf
