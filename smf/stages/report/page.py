"""The report as one HTML file that needs no other, and has no script. Its pictures are JPEG: spectrograms
are noisy, and as PNG several times larger.
"""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import soundfile
from matplotlib.figure import Figure
from matplotlib.image import imsave

from smf.audio.framing import WIDE
from smf.audio.stft import Gabor, draw_spectrogram
from smf.run.folder import Run
from smf.sounds.kind import Kind
from smf.sounds.space import Space
from smf.stages.mesh.mesh import Mesh
from smf.stages.report.hearing import band_position, loudness
from smf.stages.report.likeness import Likeness
from smf.stages.report.pairs import Pair
from smf.stages.report.response import Gesture

_SHOWN_SECONDS = 6
_LOUDNESS = 0.07
_TICKS_HZ = {"200 Hz": 200, "1 kHz": 1000, "4 kHz": 4000, "12 kHz": 12_000}
_FINE = Gabor.hann(2048, 256)
_ROWS = 220
_QUALITY = {"quality": 88}
_MARGINS = {"left": 0.06, "right": 0.9, "bottom": 0.14, "top": 0.92}  # fixed: a layout engine draws twice
_RANGE_DB = -100, -30


def render_page(
    run: Run, figures: dict[str, Any], likeness: Likeness, mesh: Mesh, kind: Kind, gestures: list[Gesture]
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    furthest, traced, space = likeness.furthest, likeness.traced, kind.space(mesh.axes)
    return environment.get_template("page.html").render(
        title=run.root.resolve().name,
        controls=space.controls,
        comparison=kind.clock.comparison,
        ticks={name: 100 * band_position(np.array(hertz)) for name, hertz in _TICKS_HZ.items()},
        sides=[_shown([pair.recording, pair.played], pair) for pair in likeness.pairs],
        furthest=furthest.part.clip.file,
        traced=dict(zip(traced, _shown(list(traced.values()), furthest), strict=True)),
        contours=_url("image/jpeg", _contours(mesh, space)) if space.free_axes and space.axes > 1 else None,
        gestures=[
            (_url("image/jpeg", _performance(gesture)), _sound(gesture.audio, gesture.framing.rate))
            for gesture in gestures
        ],
        **figures,
    )


def _shown(sounds: list[np.ndarray], pair: Pair) -> list[dict[str, Any]]:
    """The start of each, at one loudness. If one would clip, all are turned down."""
    starts = [sound[: min(_SHOWN_SECONDS * WIDE.rate, len(pair.recording))] for sound in sounds]
    level = [sound * (_LOUDNESS / loudness(sound)) for sound in starts]
    peak = max(1, *(np.abs(sound).max() for sound in level))
    return [
        {
            "picture": _url("image/jpeg", _spectrogram(sound[:, 0])),
            "sound": _sound(sound / peak, WIDE.rate),
            "seconds": len(sound) / WIDE.rate,
        }
        for sound in level
    ]


def _sound(audio: np.ndarray, rate: int) -> str:
    """Lossless, so that what is heard is the model's doing."""
    file = io.BytesIO()
    soundfile.write(file, audio / max(1, np.abs(audio).max()), rate, "PCM_16", format="FLAC")
    return _url("audio/flac", file.getvalue())


def _url(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _contours(mesh: Mesh, space: Space) -> bytes:
    """The paper's figure 2, with the first control across, the second up, and any others at their low
    ends."""
    figure = Figure(figsize=(11, 3.6))
    before, moved, after = figure.subplots(1, 3, sharey=True, gridspec_kw=_MARGINS | {"wspace": 0.16})
    first, second = space.controls[:2]
    face: Any = np.s_[:, :, *[0] * (space.axes - 2)]
    levels = np.linspace(0.999 * mesh.roughness.min(), 1.001 * mesh.roughness.max() + 1e-6, 17)
    steps = np.linspace(0, 1, len(mesh.places))
    for axes, index, title in (before, 0, "Before"), (moved, 0, "Where the nodes moved"), (after, 1, "After"):
        filled = axes.contourf(first.value(steps), steps, mesh.roughness[index][face].T, levels)
        axes.set(title=title, xlabel=first.name)
    across, up = first.value(mesh.places[face][..., 0]), mesh.places[face][..., 1]
    moved.plot(across, up, across.T, up.T, color="white", linewidth=0.6)
    before.set_ylabel(second.name)
    figure.colorbar(
        filled, after.inset_axes((1.05, 0, 0.05, 1)), label="distance to neighbours", format="%.2g"
    )
    return _jpeg(figure)


def _performance(gesture: Gesture) -> bytes:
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


def _spectrogram(audio: np.ndarray) -> bytes:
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
