"""The report's pictures, as the bytes of PNG files, or of JPEG for a bare spectrogram."""

import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave

from smf.audio.framing import WIDE
from smf.audio.picture import draw_spectrogram
from smf.audio.stft import Gabor
from smf.engine.controls import Control
from smf.sounds.grid import STEPS
from smf.stages.mesh.store import Mesh
from smf.stages.report.gestures import Gesture
from smf.stages.report.hearing import band_position

_FINE = Gabor.hann(2048, 256)
_ROWS = 220
_RANGE_DB = -100, -30


def contours(mesh: Mesh, controls: tuple[Control, Control]) -> bytes:
    """The paper's figure 2, with the first control across."""
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    before, moved, after = figure.subplots(1, 3)
    first, second = controls
    levels = np.linspace(0.999 * mesh.roughness.min(), 1.001 * mesh.roughness.max() + 1e-6, 17)
    panels = (before, 0, "Before"), (moved, 0, "Where the nodes moved"), (after, 1, "After")
    for axes, index, title in panels:
        filled = axes.contourf(
            first.min + (first.max - first.min) * STEPS, STEPS, mesh.roughness[index].T, levels
        )
        axes.set(title=title, xlabel=first.name)
    across, up = first.min + (first.max - first.min) * mesh.places[..., 0], mesh.places[..., 1]
    moved.plot(across, up, across.T, up.T, color="white", linewidth=0.6)
    before.set_ylabel(second.name)
    figure.colorbar(filled, ax=after, label="distance to neighbours", format="%.2g")
    return _png(figure)


def performance(gesture: Gesture) -> bytes:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(1, 4))
    for name, values in gesture.controls.items():
        top.plot(np.arange(len(values)) / gesture.framing.rate, values)
        top.set_ylabel(name)
    figure.colorbar(draw_spectrogram(bottom, gesture.audio, gesture.framing), label="dB")
    bottom.set(xlabel="seconds", ylabel="kHz")
    return _png(figure)


def spectrogram(audio: np.ndarray) -> bytes:
    """Of (samples,) at the wide rate, with no axes. Up is the ERB scale, over the bands that are measured."""
    power = np.square(np.abs(_FINE.inner_stft(np.pad(audio, _FINE.size // 2))) / _FINE.window.sum())
    places = band_position(np.fft.rfftfreq(_FINE.size, 1 / WIDE.rate))
    edges = np.interp(np.linspace(0, 1, _ROWS + 1), places, np.arange(len(places))).round().astype(int)
    rows = np.add.reduceat(power, edges, axis=1)[:, :-1]  # a row within one bin takes that bin
    data, decibels = io.BytesIO(), 10 * np.log10(rows.T + 1e-20)
    imsave(data, decibels, *_RANGE_DB, "magma", "jpeg", "lower", pil_kwargs={"quality": 88})
    return data.getvalue()


def _png(figure: Figure) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=100)
    return data.getvalue()
