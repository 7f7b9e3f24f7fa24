"""The Pure Data external smf~: source, help patch and model, and the binary if it can be built here."""

import re
import shutil
import subprocess
from pathlib import Path

from smf.engine.controls import Control
from smf.engine.model import Model
from smf.hosts.export.sources import engine_and_templates
from smf.support.console import warn

_COLUMN = 170  # pixels


def files(model: Model) -> dict[str, bytes]:
    return engine_and_templates("pd") | {
        "model.smf": model.file_bytes,
        "smf~-help.pd": _help_patch(model).encode(),
    }


def compile_external(folder: Path) -> None:
    cause = "there is no make"
    if make := shutil.which("make"):
        done = subprocess.run([make, "-B"], cwd=folder, capture_output=True, text=True, errors="replace")
        if not done.returncode:
            return
        lines = done.stderr.strip().splitlines() or ["make failed"]
        cause = next((line for line in lines if "error" in line.lower()), lines[-1]).rstrip(".")
    warn(f"smf~ is not compiled yet: {cause}. With Pd and a C compiler installed, run make in {folder}.")


class _Patch:
    """A patch's text. Pd numbers its boxes in the order of their lines."""

    def __init__(self) -> None:
        self._boxes: list[str] = []
        self._wires: list[str] = []

    def add(self, kind: str, x: int, y: int, text: str, *sources: int) -> int:
        """A box, fed at its first inlet by the first outlet of each source."""
        escaped = re.sub(r"([,;])", r" \\\1", text).replace("$", r"\$")
        self._boxes.append(f"#X {kind} {x} {y} {escaped}" + ", f 84" * (kind == "text"))
        for source in sources:
            self.connect(source, len(self._boxes) - 1)
        return len(self._boxes) - 1

    def connect(self, source: int, target: int, *, outlet: int = 0, inlet: int = 0) -> None:
        self._wires.append(f"#X connect {source} {outlet} {target} {inlet}")

    def text(self, width: int, height: int) -> str:
        return "".join(
            f"{line};\n" for line in (f"#N canvas 100 60 {width} {height} 12", *self._boxes, *self._wires)
        )


def _help_patch(model: Model) -> str:
    patch, controls = _Patch(), [*model.controls, Control("gain", 0, 1, 0.5)]
    player = patch.add("obj", 30, 560, "smf~ model.smf")
    patch.connect(player, patch.add("obj", 30, 605, "dac~", player), outlet=1, inlet=1)
    patch.add("msg", 200, 590, "; pd dsp 1")
    for top, words in (
        (15, "smf~ plays a Sound Model Factory instrument, at any sample rate. Arguments: a model file "
             "(model.smf if there is none) and a seed. README.md lists its messages."),
        (60, f"Signal inlets: {', '.join(map(str, model.controls))}, gain. Use line~ to smooth steps. "
             "Outlets: left and right."),
        (345, "It holds a tone until its first note. A note has a pitch and a velocity, and 0 lets go."),
    ):  # fmt: skip
        patch.add("text", 30, top, words)
    for inlet, control in enumerate(controls):
        patch.connect(_knob(patch, 30 + _COLUMN * inlet, control), player, inlet=inlet)
    for source in _messages(patch, round(controls[0].default) if controls[0].name == "pitch" else 60):
        patch.connect(source, player)
    return patch.text(max(700, 40 + _COLUMN * len(controls)), 650)


def _knob(patch: _Patch, left: int, control: Control) -> int:
    """A slider and a number box, smoothed by line~. A slider would save its start to a whole pixel."""
    start = patch.add("msg", left, 140, f"{control.default:g}", patch.add("obj", left, 110, "loadbang"))
    look = f"empty empty {control.name} 60 -10 0 12 #fcfcfc #000000 #000000 0 1"
    slider = patch.add("obj", left + 3, 185, f"hsl 128 18 {control.min:g} {control.max:g} 0 0 {look}", start)
    number = patch.add("floatatom", left + 20, 215, f"7 {control.min:g} {control.max:g} 0 - - -", slider)
    return patch.add("obj", left, 280, "line~", patch.add("obj", left + 20, 245, "pack f 20", number), start)


def _messages(patch: _Patch, key: int) -> list[int]:
    """The last box of each example."""
    chord = patch.add("msg", 60, 385, f"{key}, {key + 4}, {key + 7}")
    notes = patch.add("obj", 60, 415, "makenote 100 1000", chord)
    patch.connect(notes, pair := patch.add("obj", 60, 445, "pack", notes), outlet=1, inlet=1)
    return [
        patch.add("msg", 60, 475, "note $1 $2", pair),
        patch.add("msg", 230, 475, "midi $1", patch.add("obj", 230, 445, "midiin")),
        patch.add(
            "msg", 330, 475, "hold $1", patch.add("msg", 330, 415, "1"), patch.add("msg", 370, 415, "0")
        ),
        patch.add("msg", 430, 475, "life $1", patch.add("floatatom", 430, 445, "5 0 2 0 - - -")),
        patch.add("msg", 530, 475, "voices $1", patch.add("floatatom", 530, 445, "5 1 8 0 - - -")),
    ]
