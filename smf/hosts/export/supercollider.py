"""A SuperCollider extension: a UGen that holds the model, its class, its help and an example."""

import hashlib
import re
from dataclasses import dataclass, replace

from smf.engine.controls import Control
from smf.engine.model import Model
from smf.hosts.export import c
from smf.hosts.export.origin import engine_and_templates, plain_text, plain_unit
from smf.hosts.hits import MORPH_KEY, has_hits

_LONGEST_NAME = 31  # that the server takes
_GATE = 4  # its place among the inputs after the controls
_RESERVED = {"arg", "classvar", "const", "false", "inf", "nil", "pi", "super", "this", "true", "var"}


@dataclass(frozen=True)
class _Input:
    name: str  # empty if this model has no use for it
    default: float
    meaning: str = ""


def files(model: Model, id: str) -> dict[str, bytes]:
    name, inputs = class_name(id), _inputs(model)
    example = _example(model, name, inputs)
    texts = {
        "ugen.h": f'#define UGEN_NAME "{name}"\n',
        f"{name}.sc": _class(name, inputs),
        f"HelpSource/Classes/{name}.schelp": _help(model, name, inputs, example),
        "example.scd": example,
    }
    written = {path: text.encode() for path, text in texts.items()}
    return engine_and_templates("supercollider") | c.embedded(model, id) | written


def class_name(id: str) -> str:
    name = "Smf" + "".join(word.capitalize() for word in id.removeprefix("smf-").split("-"))
    digest = hashlib.sha256(id.encode()).hexdigest()[:6]
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - len(digest)] + digest


def _inputs(model: Model) -> list[_Input]:
    """In the order of ugen.cpp. Each name is one that the language takes, and no other input has."""
    hits, pace = has_hits(model), model.pace
    keys = "".join(f" {key} is {plain_text(name)}." for name, key in model.keys.items())
    about_pace = (
        "Hits a second that strike by themselves, until the first trigger" if hits else "Of the cycle"
    )
    inputs = [
        *(_Input(control.name, control.default, f"From {_span(control)}.") for control in model.controls),
        _Input("gain", 1, "At 0 it costs next to nothing."),
        _Input("life", 1, "From 0 to 2. It scales swells, vibrato and unevenness."),
        _Input(pace.name, pace.default, f"{about_pace}, from {_span(pace)}.") if pace else _Input("", 0),
        _Input("distant", 0, "1 plays a texture, a machine or hits much more cheaply."),
        _Input("trig", 0, "Strikes a hit, which rings out.")
        if hits
        else _Input("gate", 1, "It sounds while this is above 0, and is then released."),
        _Input("velocity", 100 if model.release else 127, "From 1 to 127, read at each strike."),
        _Input(
            "key" * hits, MORPH_KEY, f"The sound to strike. {MORPH_KEY} is the one at the controls.{keys}"
        ),
        _Input("seed", -1, "One seed gives one sound. Below 0, each synth gets its own."),
        _Input("doneAction", 0, "Taken when it has been struck and has then fallen silent."),
        _Input("dynamics" * model._has_notes, 1, "From 0 to 2. It moves a held note through its layers."),
        _Input("vibrato" * model._has_notes, 0, "Cents that are added to the note's own."),
    ]
    taken = set(_RESERVED)
    for index, entry in enumerate(inputs):
        name = re.sub(r"^(?=[0-9_])", "c", entry.name)
        while name and name in taken:
            name += "_"
        taken.add(name)
        inputs[index] = replace(entry, name=name)
    return inputs


def _span(control: Control) -> str:
    return f"{control.min:g} to {control.max:g} {plain_unit(control)}".strip()


def _number(value: float) -> str:
    return f"{value:.7g}"


def _class(name: str, inputs: list[_Input]) -> str:
    arguments = ", ".join(f"{entry.name} = {_number(entry.default)}" for entry in inputs if entry.name)
    sent = ", ".join(entry.name or _number(entry.default) for entry in inputs)
    return f"""{name} : MultiOutUGen {{
\t*ar {{ arg {arguments};
\t\t^this.multiNew('audio', {sent})
\t}}

\tinit {{ arg ... theInputs;
\t\tinputs = theInputs;
\t\t^this.initOutputs(2, rate)
\t}}
}}
"""


def _example(model: Model, name: str, inputs: list[_Input]) -> str:
    first, moved = model.controls[0], inputs[0].name
    curve = "linexp" if first.logarithmic else "linlin"
    sweep = f"LFTri.kr(0.05).{curve}(-1, 1, {_number(first.min)}, {_number(first.max)})"
    gate = inputs[len(model.controls) + _GATE].name
    if has_hits(model):
        sweep += f", {gate}: Impulse.ar(3)"
    elif model.release:
        sweep = f"Latch.kr({sweep}, Impulse.kr(2)).round, {gate}: LFPulse.kr(2, 0, 0.8)"
    return f"{{ {name}.ar({moved}: {sweep}) }}.play;\n"


def _help(model: Model, name: str, inputs: list[_Input], example: str) -> str:
    arguments = "".join(f"ARGUMENT:: {entry.name}\n{entry.meaning}\n\n" for entry in inputs if entry.name)
    return f"""TITLE:: {name}
summary:: {plain_text(model.title) or "An instrument"}, made with Sound Model Factory
categories:: UGens>Generators

DESCRIPTION::
It plays without end, in stereo. Inputs are read once a block and then move smoothly, but an audio-rate
gate or trigger is exact to the sample. CREDITS.txt has the credits of its recordings.

CLASSMETHODS::

METHOD:: ar

{arguments}INSTANCEMETHODS::

PRIVATE:: init

EXAMPLES::

code::
{example}::
"""
