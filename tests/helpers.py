"""Sounds, models and commands that many tests need."""

import subprocess
import sys

import numpy as np
import soundfile
import torch
from scipy.signal import butter, sosfilt

from smf.rnn.network import Network
from smf.runtime import model_file
from smf.runtime.controls import Control

RATE = 16_000
SMF = [sys.executable, "-m", "smf"]
PITCHED = Control("pitch", 60, 72, 66), Control("timbre", 0, 1, 0.5)
UNPITCHED = Control("x", 0, 1, 0.5), Control("y", 0, 1, 0.5)


def tone(pitch, seconds=1.5, slope=1.0, rate=RATE):
    """Harmonics that fall as 1 / k ** slope."""
    hz = 440 * 2 ** ((pitch - 69) / 12)
    numbers = np.arange(1, int(7500 / hz) + 1)
    waves = np.sin(2 * np.pi * hz * np.outer(np.arange(round(seconds * rate)) / rate, numbers) + numbers**2)
    audio = waves @ numbers ** -float(slope)
    return (0.1 * audio / audio.std()).astype(np.float32)


def noise(low=100, high=7000, seconds=2.0, seed=0):
    white = np.random.default_rng(seed).standard_normal(round(seconds * RATE))
    audio = sosfilt(butter(2, (low, high), "bandpass", fs=RATE, output="sos"), white)
    return (0.1 * audio / audio.std()).astype(np.float32)


def save(path, audio, rate=RATE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, rate, **options)
    return path


def peak_pitch(audio, rate=RATE):
    """The MIDI pitch of the strongest partial, by a long FFT: independent of the package's tracker."""
    spectrum = np.abs(np.fft.rfft(audio * np.hanning(len(audio)), 1 << 20))
    return 69 + 12 * np.log2(spectrum.argmax() * rate / (1 << 20) / 440)


def random_model(controls=PITCHED, hidden=32, taps=3, phase_harmonics=4, scatter=1.0):
    """An untrained network, its coding and its model file."""
    torch.manual_seed(0)
    network = Network(model_file.Architecture(hidden, 3, len(controls), taps, 3, phase_harmonics))
    coding = model_file.Coding(0.5, 0.1, 0.002, scatter)
    return network, coding, model_file.encode(network.architecture, coding, controls, network.weights(), {})


def command(*arguments, **options):
    return subprocess.run(
        [*SMF, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options
    )
