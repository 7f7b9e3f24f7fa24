"""The report as one HTML file that needs no other."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import soundfile

from smf.audio.framing import Framing
from smf.audio.writing import clip_bytes
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.sounds.grid import SIZE
from smf.sounds.kind import Kind
from smf.stages.mesh.nodes import NodeSounds
from smf.stages.mesh.store import Mesh
from smf.stages.report import pictures
from smf.stages.report.gestures import Gesture


def render_page(
    run: Run, model: Model, figures: dict[str, Any], mesh: Mesh, kind: Kind, gestures: list[Gesture]
) -> str:
    (first, second), framing, nodes, corners = kind.controls, kind.heard_framing, NodeSounds(run, kind), []
    for index, name in enumerate(figures["mesh"]["corners"]):
        high_second, high_first = divmod(index, 2)
        controls = at_position(model.controls, (high_first, high_second))
        taught, _ = soundfile.read(
            io.BytesIO(nodes.wav((SIZE - 1) * high_first, (SIZE - 1) * high_second, True)), always_2d=True
        )
        sounds = {
            "Mesh": taught[:, 0],
            "Model": kind.perform(model, controls, len(taught)),
        }
        corners.append(
            {
                "name": f"candidate {name}" if name.isdecimal() else name,
                "position": f"{first.name} {controls[first.name]:g}, {second.name} {high_second}",
                "sounds": {
                    who: (_image(pictures.thumbnail(audio, framing)), _sound(audio, framing))
                    for who, audio in sounds.items()
                },
            }
        )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("page.html").render(
        title=run.root.resolve().name,
        top_khz=framing.rate // 2000,
        resynthesised=bool(mesh.locked),
        controls=kind.controls,
        corners=corners,
        contours=_image(pictures.contours(mesh, kind.controls)),
        gestures=[(_image(pictures.performance(each)), _sound(each.audio, framing)) for each in gestures],
        **figures,
    )


def _image(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _sound(audio: np.ndarray, framing: Framing) -> str:
    return f"data:audio/wav;base64,{base64.b64encode(clip_bytes(audio, framing)).decode()}"
