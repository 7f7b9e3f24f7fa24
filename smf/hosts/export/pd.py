"""The Pure Data external smf~: source, help patch and model, and the binary if it can be built here."""

import shutil
import subprocess
from pathlib import Path

from smf.engine.controls import Control
from smf.engine.model import Model
from smf.hosts.export.sources import engine_and_templates
from smf.support.console import warn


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


def _help_patch(model: Model) -> str:
    """A slider, smoothed by line~, for each inlet. Objects are numbered in the order of their lines."""
    objects = ["obj 30 270 smf~ model.smf", "obj 30 320 dac~", "msg 330 320 \\; pd dsp 1"]
    connections = [(0, 0, 1, 0), (0, 1, 1, 1)]
    for inlet, control in enumerate([*model.controls, Control("gain", 0, 1, 0.5)]):
        left, first = 30 + 170 * inlet, len(objects)
        position = round(12_700 * (control.default - control.min) / (control.max - control.min))
        objects += [
            f"obj {left + 3} 140 hsl 128 18 {control.min:g} {control.max:g} 0 1 empty empty {control.name} "
            f"-2 -10 0 12 #fcfcfc #000000 #000000 {position} 1",
            f"obj {left} 175 pack f 20",
            f"obj {left} 210 line~",
        ]
        connections += [(first, 0, first + 1, 0), (first + 1, 0, first + 2, 0), (first + 2, 0, 0, inlet)]
    inlets = " \\, ".join(map(str, model.controls))
    objects += [
        "text 30 15 smf~ plays a Sound Model Factory instrument without end \\, at any sample rate. "
        "Arguments: a model file (model.smf if there is none) and a seed., f 76",
        f"text 30 65 Signal inlets: {inlets} \\, gain. Use line~ to smooth steps. "
        "Outlets: left and right., f 76",
    ]
    lines = [f"#X {each};" for each in objects] + [
        "#X connect {} {} {} {};".format(*each) for each in connections
    ]
    return "\n".join([f"#N canvas 100 100 {max(620, 210 + 170 * len(model.controls))} 400 12;", *lines, ""])
