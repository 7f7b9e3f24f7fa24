"""The report as one HTML file that needs no other."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from smf.audio.writing import clip_bytes
from smf.stages.mesh.store import Mesh
from smf.stages.report import pictures
from smf.stages.report.gestures import Gesture
from smf.stages.report.material import GRID, Material


def render_page(
    title: str, figures: dict[str, Any], mesh: Mesh, material: Material, gestures: list[Gesture]
) -> str:
    first, second = material.kind.controls
    corners = []
    for index, name in enumerate(figures["mesh"]["corners"]):
        high_second, high_first = divmod(index, 2)
        pair = high_first * (GRID[0] - 1) * GRID[1] + high_second * (GRID[1] - 1)
        value = first.max if high_first else first.min
        sounds = {"GAN": material.mesh[pair], "Model": material.model[pair]}
        corners.append(
            {
                "name": f"candidate {name}" if name.isdecimal() else name,
                "setting": f"{first.name} {value:g}, {second.name} {high_second}",
                "sounds": {
                    who: (_image(pictures.thumbnail(audio)), _sound(audio)) for who, audio in sounds.items()
                },
            }
        )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("page.html").render(
        title=title,
        controls=material.kind.controls,
        corners=corners,
        contours=_image(pictures.contours(mesh, material.kind.controls)),
        gestures=[(_image(pictures.performance(each)), _sound(each.audio)) for each in gestures],
        **figures,
    )


def _image(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _sound(audio: np.ndarray) -> str:
    return f"data:audio/wav;base64,{base64.b64encode(clip_bytes(audio)).decode()}"
