"""The report's pictures, as JPEG bytes: spectrograms are noisy, and as PNG several times larger."""

import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave

from smf.audio.framing import WIDE
from smf.audio.stft import Gabor, draw_spectrogram
from smf.engine.controls import Control
from smf.sounds.grid import STEPS
from smf.stages.mesh.store import Mesh
from smf.stages.report.gestures import Gesture
from smf.stages.report.hearing import band_position

_FINE = Gabor.hann(2048, 256)
_ROWS = 220
_QUALITY = {"quality": 88}
_MARGINS = {"left": 0.06, "right": 0.9, "bottom": 0.14, "top": 0.92}  # fixed: a layout engine draws twice
_RANGE_DB = -100, -30


def contours(mesh: Mesh, controls: tuple[Control, Control]) -> bytes:
    """The paper's figure 2, with the first control across."""
    figure = Figure(figsize=(11, 3.6))
    before, moved, after = figure.subplots(1, 3, sharey=True, gridspec_kw=_MARGINS | {"wspace": 0.16})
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
    figure.colorbar(
        filled, after.inset_axes((1.05, 0, 0.05, 1)), label="distance to neighbours", format="%.2g"
    )
    return _jpeg(figure)


def performance(gesture: Gesture) -> bytes:
    figure = Figure(figsize=(11, 4.2))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(1, 4), gridspec_kw=_MARGINS | {"top": 0.98})
    for name, values in gesture.controls.items():
        shown = values[:: gesture.framing.hop]
        top.plot(np.arange(len(shown)) / gesture.framing.frame_rate, shown)
        top.set_ylabel(name)
    image = draw_spectrogram(bottom, gesture.audio, gesture.framing)
    image.set_interpolation_stage("data")  # far quicker than colouring first
    figure.colorbar(image, bottom.inset_axes((1.015, 0, 0.015, 1)), label="dB")
    bottom.set(xlabel="seconds", ylabel="kHz")
    return _jpeg(figure)


def spectrogram(audio: np.ndarray) -> bytes:
    """Of (samples,) at the wide rate, with no axes. Up is the ERB scale, over the bands that are measured."""
    power = np.square(np.abs(_FINE.inner_stft(np.pad(audio, _FINE.size // 2))) / _FINE.window.sum())
    places = band_position(np.fft.rfftfreq(_FINE.size, 1 / WIDE.rate))
    edges = np.interp(np.linspace(0, 1, _ROWS + 1), places, np.arange(len(places))).round().astype(int)
    rows = np.add.reduceat(power, edges, axis=1)[:, :-1]  # a row within one bin takes that bin
    data, decibels = io.BytesIO(), 10 * np.log10(rows.T + 1e-20)
    imsave(data, decibels, *_RANGE_DB, "magma", "jpeg", "lower", pil_kwargs=_QUALITY)
    return data.getvalue()


def _jpeg(figure: Figure) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format="jpeg", dpi=100, pil_kwargs=_QUALITY)
    return data.getvalue()
