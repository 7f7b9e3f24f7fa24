"""The Pure Data external smf~: its source, a help patch and the model."""

import re
from dataclasses import replace

from smf.engine.controls import Control
from smf.engine.model import Model
from smf.hosts.export.origin import engine_and_templates, plain_text, plain_unit
from smf.hosts.hits import MORPH_KEY, has_hits

_COLUMN, _LETTER = 175, 7  # pixels
_ABOUT_NOTES = "It holds a tone until its first note, which is a pitch and a velocity. 0 lets go."
_ABOUT_HITS = "It repeats hits until its first note, which is a key and a velocity."
_PACES = {"rate": ("rate 2", "rate 6"), "speed": ("speed 1", "speed 2")}


def files(model: Model) -> dict[str, bytes]:
    return engine_and_templates("pd") | {
        "model.smf": model.file_bytes,
        "smf~-help.pd": _help_patch(model).encode(),
    }


class _Patch:
    """A patch's text. Pd numbers its boxes in the order of their lines."""

    def __init__(self) -> None:
        self._boxes: list[str] = []
        self._wires: list[str] = []

    def add(self, kind: str, x: int, y: int, text: str, *sources: int, letters: int = 0) -> int:
        """A box, fed at its first inlet by the first outlet of each source."""
        escaped = re.sub(r"([,;])", r" \\\1", text).replace("$", r"\$")
        self._boxes.append(f"#X {kind} {x} {y} {escaped}" + f", f {letters}" * bool(letters))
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
    patch = _Patch()
    inlets = ", ".join(str(replace(control, unit=plain_unit(control))) for control in model.controls)
    controls = [*model.controls, Control("gain", 0, 1, 0.5)]
    width = _COLUMN * len(model.controls) // _LETTER + 1
    keys = patch.add("obj", 60, 315, "r $0-smf")
    player = patch.add("obj", 30, 355, "smf~ model.smf", keys, letters=width)
    patch.connect(player, patch.add("obj", 30, 395, "dac~", player, letters=width), outlet=1, inlet=1)
    patch.add("msg", 70 + _LETTER * width, 380, "; pd dsp 1")
    for top, words in (
        (15, "smf~ plays a Sound Model Factory instrument, at any sample rate. Arguments: a model file "
             "(model.smf if there is none) and a seed. README.md lists its messages."),
        (60, f"Signal inlets: {inlets}, gain. Use line~ to smooth steps. "
             "Outlets: left and right."),
        (440, _ABOUT_HITS if has_hits(model) else _ABOUT_NOTES),
    ):  # fmt: skip
        patch.add("text", 30, top, words, letters=84)
    for inlet, control in enumerate(controls):
        patch.connect(_knob(patch, 30 + _COLUMN * inlet, control), player, inlet=inlet)
    key = round(controls[0].default) if controls[0].name == "pitch" else 60
    notes = _strikes(patch, model) if has_hits(model) else [_chord(patch, key)]
    patch.add("obj", 30, 620, "s $0-smf", *notes, *_messages(patch, model))
    return patch.text(max(700, 40 + _COLUMN * len(controls), 860 * bool(model.pace)), 660)


def _knob(patch: _Patch, left: int, control: Control) -> int:
    """A slider and a number box, smoothed by line~. A slider would save its start to a whole pixel."""
    start = patch.add("msg", left, 140, f"{control.default:g}", patch.add("obj", left, 110, "loadbang"))
    look = f"empty empty {control.name} 40 -10 0 12 #fcfcfc #000000 #000000 0 1"
    limits = f"{control.min:g} {control.max:g}"
    slider = patch.add("obj", left + 23, 185, f"hsl 128 18 {limits} {control.logarithmic:d} 0 {look}", start)
    number = patch.add("floatatom", left + 20, 215, f"7 {limits} 0 - - -", slider)
    if unit := plain_unit(control):
        patch.add("text", left + 80, 215, unit)
    return patch.add("obj", left, 280, "line~", patch.add("obj", left + 20, 245, "pack f 20", number), start)


def _strikes(patch: _Patch, model: Model) -> list[int]:
    """A message for each sound, under its name, in rows of nine."""
    boxes = []
    for place, (name, key) in enumerate([("at inlets", MORPH_KEY), *model.keys.items()]):
        left, top = 30 + 92 * (place % 9), 460 + 42 * (place // 9)
        patch.add("text", left, top, plain_text(name)[:12] or "-")
        boxes.append(patch.add("msg", left, top + 18, f"note {key} 100"))
    return boxes


def _chord(patch: _Patch, key: int) -> int:
    chord = patch.add("msg", 30, 475, f"{key}, {key + 4}, {key + 7}")
    notes = patch.add("obj", 30, 505, "makenote 100 1000", chord)
    patch.connect(notes, pair := patch.add("obj", 30, 535, "pack", notes), outlet=1, inlet=1)
    return patch.add("msg", 30, 565, "note $1 $2", pair)


def _messages(patch: _Patch, model: Model) -> list[int]:
    """The last box of each example."""
    voices = () if has_hits(model) else ("voices 1", "voices 8")
    paces = _PACES[model.pace.name] if model.pace else ()
    settings = "hold 1", "hold 0", *voices, "life 0", "life 1", *paces
    return [
        patch.add("msg", 140, 580, "midi $1", patch.add("obj", 140, 550, "midiin")),
        *(patch.add("msg", 220 + 75 * place, 580, setting) for place, setting in enumerate(settings)),
    ]
