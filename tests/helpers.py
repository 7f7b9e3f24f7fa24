"""Sounds, models and commands that many tests need."""

import os
import shutil
import struct
import subprocess
import sys
import threading
import zlib
from contextlib import contextmanager
from functools import cache

import note_models
import numpy as np
import pytest
import soundfile
from scipy.signal import butter, sosfilt, welch

from smf.app.contents import Contents
from smf.app.server import Server
from smf.engine import model_file
from smf.engine.controls import Control
from smf.run.folder import Run
from smf.sounds.notes.earlier import harmonic_shape as shape
from smf.sounds.notes.earlier.harmonic_table import note_nodes, note_table
from smf.sounds.textures import contour

RATE = 16_000
PLAIN = {"dataset.contour": False}
SMF = [sys.executable, "-m", "smf"]
PITCHED = Control("pitch", 60, 72, 66), Control("timbre", 0, 1, 0.5)
UNPITCHED = Control("x", 0, 1, 0.5), Control("y", 0, 1, 0.5)


def tone(pitch, seconds=1.5, slope=1.0, rate=RATE):
    """Harmonics that fall as 1 / k ** slope."""
    hz = 440 * 2 ** ((pitch - 69) / 12)
    numbers = np.arange(1, int(7500 / hz) + 1)
    turns = np.exp(2j * np.pi * hz * np.arange(round(seconds * rate)) / rate)
    audio = (turns * np.polyval((np.exp(1j * numbers**2) * numbers ** -float(slope))[::-1], turns)).imag
    return (0.1 * audio / audio.std()).astype(np.float32)


def noise(low=100, high=7000, seconds=2.0, seed=0):
    white = np.random.default_rng(seed).standard_normal(round(seconds * RATE))
    audio = sosfilt(butter(2, (low, high), "bandpass", fs=RATE, output="sos"), white)
    return (0.1 * audio / audio.std()).astype(np.float32)


def save(path, audio, rate=RATE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)  # it may be a link of `copy_run`
    soundfile.write(path, audio, rate, **options)
    return path


def copy_run(run, folder):
    """Its many sounds are links, since smf replaces a file and never writes into one."""

    def copy(source, target):
        (os.link if source.endswith(".wav") else shutil.copy2)(source, target)

    return Run(shutil.copytree(run.root, folder, copy_function=copy))


def peak_pitch(audio, rate=RATE):
    """The MIDI pitch of the strongest partial, by a long FFT: independent of the package's tracker."""
    spectrum = np.abs(np.fft.rfft(audio * np.hanning(len(audio)), 1 << 20))
    return 69 + 12 * np.log2(spectrum.argmax() * rate / (1 << 20) / 440)


def note_level(audio, pitch, rate=RATE):
    """The level in dBFS of a sine at a MIDI pitch."""
    window, hz = np.blackman(len(audio)), 440 * 2 ** ((pitch - 69) / 12)
    part = (audio * window) @ np.exp(-2j * np.pi * hz * np.arange(len(audio)) / rate)
    return 20 * np.log10(np.sqrt(2) * abs(part) / window.sum() + 1e-12)


def fundamental(audio, rate=RATE, low=56, high=84):
    """The lowest strong partial in a range of MIDI pitches, to about a cent."""
    spectrum = np.abs(np.fft.rfft(audio * np.blackman(len(audio)), 1 << 19))[1:]
    pitches = 69 + 12 * np.log2(np.arange(1, len(spectrum) + 1) * rate / (1 << 19) / 440)
    first = pitches[(pitches > low) & (pitches < high) & (spectrum > 0.1 * spectrum.max())][0]
    near = (pitches >= first) & (pitches < first + 1.5)
    return pitches[near][spectrum[near].argmax()]


def band_distance(first, second, first_rate=RATE, second_rate=RATE):
    """The mean difference in dB between two long-term spectra at their own levels, up to 6.5 kHz."""

    def levels(audio, rate):
        hz, power = welch(audio, rate, nperseg=rate // 20)
        return 10 * np.log10(np.histogram(hz, np.geomspace(110, 6500, 13), weights=power)[0] + 1e-7)

    return np.abs(levels(first, first_rate) - levels(second, second_rate)).mean()


def resealed(data, offset, value):
    """A model file with some bytes changed, and its checksum mended."""
    changed = bytearray(data)
    changed[offset : offset + len(value)] = value
    changed[12:16] = struct.pack("<I", zlib.crc32(changed[16:]))
    return bytes(changed)


def needs(*programs):
    missing = [name for name in programs if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def random_model(
    controls=PITCHED,
    hidden=32,
    taps=3,
    phase_harmonics=4,
    scatter=1.0,
    scatter_map=None,
    sections=None,
    kept=0,
):
    """An untrained network, its coding and its model file. With `kept`, pruned to so many blocks a strip."""
    import torch  # here, since pytest's workers do not start until it has loaded this file

    from smf.stages.rnn.network import Network
    from smf.stages.rnn.pruning import Pruner

    torch.manual_seed(0)
    cues = model_file.CUES * (b"EVNT" in (sections or {}))
    network = Network(model_file.Architecture(hidden, 3, len(controls), taps, 3, phase_harmonics, cues))
    if kept:
        Pruner(network.gru_matrices()).prune(kept)
    coding = model_file.Coding(0.5, 0.1, 0.002, scatter)
    return (
        network,
        coding,
        model_file.encode(
            16_000,
            network.architecture,
            coding,
            controls,
            network.weights(),
            {},
            scatter_map,
            sections,
            kept > 0,
        ),
    )


def command(*arguments, **options):
    return subprocess.run(
        [*SMF, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options
    )


@contextmanager
def serving(source):
    """The app's server, for a run or a model."""
    with Server(Contents(source), 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@cache
def sectioned_models():
    """The least files with each output stage, and with text."""
    random, titles = np.random.default_rng(0), model_file.Titles("Title", tuple("abcd"), "Credits").sections()
    contours = 0.3 * np.abs(random.standard_normal((2, 2, contour.Contour.size()))) + 0.2
    texture = contour.contour_sections(contours, np.full((2, 2, contour.COLOUR_BINS), 1e-6))
    knees = model_file.knee_section(np.array([[0.5], [0.6]]))
    events = model_file.event_section(np.tile([90.0, 10, 0, 1, 99, 4, 0.5], (2, 1, 1)))
    nodes = note_nodes(
        0.1 * random.standard_normal((2, shape.SIZE)) - 1.5 * (np.arange(shape.SIZE) < shape.LEVELS_SIZE),
        60,
        np.ones(16),
    )
    notes = note_table([nodes] * 4, (2, 2), [40, 100], np.dstack([np.eye(2)] * 2), 16)
    return {
        "textures": model_file.without_network(
            RATE, UNPITCHED, titles | texture | knees | events | model_file.feedback_section(np.ones((2, 2)))
        ),
        "notes": model_file.without_network(RATE, PITCHED, titles | notes),
        "partials": model_file.without_network(RATE, PITCHED[:1], titles | note_models.least_sections()),
    }
