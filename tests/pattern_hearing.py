"""What is heard of the models in pattern_models.py."""

import numpy as np
from pattern_models import HUM_HZ, KIT, ORDER
from scipy.signal import find_peaks, hilbert


def strike_times(audio, rate, hertz):
    """In seconds, of the hits whose mode is at this frequency. It should be 1,600 or more."""
    spectrum = np.fft.rfft(np.pad(audio, rate // 10))
    apart = np.fft.rfftfreq(2 * len(spectrum) - 2, 1 / rate) / hertz - 1
    envelope = np.abs(hilbert(np.fft.irfft(spectrum * np.exp(-np.square(apart / 0.2)))))
    rises = envelope[rate // 1000 :] - envelope[: -(rate // 1000)]
    return find_peaks(rises, max(rises.max() / 3, 0.003), distance=rate // 50)[0] / rate - 0.1


def drums_in(audio, rate):
    """The names of those that sound."""
    spectrum = np.abs(np.fft.rfft(audio)) / rate
    hertz = np.fft.rfftfreq(len(audio), 1 / rate)
    levels = {name: spectrum[abs(hertz / mode - 1) < 0.03].max() for name, mode, _ in KIT.values()}
    return {name for name, level in levels.items() if level > max(1e-4, max(levels.values()) / 15)}


def cycle_of(audio, rate):
    """The machine's cycles a second, by the tone that follows them."""
    spectrum = np.abs(np.fft.rfft(audio * np.hanning(len(audio)), 4 * rate))
    return spectrum[: 4 * (HUM_HZ - 100)].argmax() / 4 / ORDER
