"""The report as one HTML file that needs no other, and has no script."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import soundfile

from smf.audio.framing import WIDE
from smf.run.folder import Run
from smf.sounds.kind import Kind
from smf.stages.mesh.store import Mesh
from smf.stages.report import pictures
from smf.stages.report.gestures import Gesture
from smf.stages.report.hearing import band_position, loudness
from smf.stages.report.likeness import Likeness
from smf.stages.report.pairs import Pair

_SHOWN_SECONDS = 6
_LOUDNESS = 0.07
_TICKS_HZ = {"200 Hz": 200, "1 kHz": 1000, "4 kHz": 4000, "12 kHz": 12_000}


def render_page(
    run: Run, figures: dict[str, Any], likeness: Likeness, mesh: Mesh, kind: Kind, gestures: list[Gesture]
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    furthest, traced = likeness.furthest, likeness.traced
    return environment.get_template("page.html").render(
        title=run.root.resolve().name,
        controls=kind.controls,
        comparison=kind.comparison(),
        ticks={name: 100 * band_position(np.array(hertz)) for name, hertz in _TICKS_HZ.items()},
        sides=[_shown([pair.recording, pair.played], pair) for pair in likeness.pairs],
        furthest=furthest.part.clip.file,
        traced=dict(zip(traced, _shown(list(traced.values()), furthest), strict=True)),
        contours=_url("image/jpeg", pictures.contours(mesh, kind.controls)),
        gestures=[
            (_url("image/jpeg", pictures.performance(each)), _sound(each.audio, each.framing.rate))
            for each in gestures
        ],
        **figures,
    )


def _shown(sounds: list[np.ndarray], pair: Pair) -> list[dict[str, Any]]:
    """The start of each, at one loudness. If one would clip, all are turned down."""
    starts = [each[: min(_SHOWN_SECONDS * WIDE.rate, len(pair.recording))] for each in sounds]
    level = [each * (_LOUDNESS / loudness(each)) for each in starts]
    peak = max(1, *(np.abs(each).max() for each in level))
    return [
        {
            "picture": _url("image/jpeg", pictures.spectrogram(each[:, 0])),
            "sound": _sound(each / peak, WIDE.rate),
            "seconds": len(each) / WIDE.rate,
        }
        for each in level
    ]


def _sound(audio: np.ndarray, rate: int) -> str:
    """Lossless, so that what is heard is the model's doing."""
    file = io.BytesIO()
    soundfile.write(file, audio / max(1, np.abs(audio).max()), rate, "PCM_16", format="FLAC")
    return _url("audio/flac", file.getvalue())


def _url(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"
