"""All that sets one plug-in apart from another, such as its parameters, and the same as C."""

import hashlib
import re
from dataclasses import dataclass, replace
from typing import Literal

from smf.engine.controls import RATE, SPEED, VIBRATO, Control
from smf.engine.model import Model
from smf.engine.player import MOST_VOICES, Keys
from smf.hosts.export.origin import Origin, identify
from smf.hosts.hits import has_hits
from smf.version import __version__

MAKER = "Sound Model Factory"
VERSION = tuple(map(int, re.findall(r"\d+", __version__)[:3]))
_LONGEST_TITLE_BYTES = 63  # VST3's room for a name
_BYTES_A_LINE = 64
_ESCAPES = [f"\\{byte:03o}" for byte in range(256)]

_Scale = Literal[
    "plain", "logarithmic", "percent", "milliseconds", "decibels", "whole", "switch", "note_value"
]

# What Sync offers, each as bars and quarter notes. Saved projects hold the order.
NOTE_VALUES: dict[str, tuple[int, float]] = {
    "Off": (0, 0),
    "1 bar": (1, 0),
    **{
        f"1/{part}{kind}": (0, 4 / part * share)
        for part in (2, 4, 8, 16, 32)
        for kind, share in (("", 1), (" triplet", 2 / 3))
    },
}
_LEAST_RATE = 0.1  # a slider that moves by ratios cannot reach 0
_RELEASED_VOICES = 16  # saved automation is a share of the range
_OF_HITS = "gain", "life", "hold", "variation"


@dataclass(frozen=True)
class Parameter:
    """What a host shows and automates. Saved projects hold the order and symbols, so add only at the end."""

    symbol: str
    name: str
    unit: str
    min: float
    max: float
    default: float
    moves: str  # the engine's parameter, or one of description.h, as C
    scale: _Scale = "plain"


_OF_NOTES = (
    Parameter("dynamics", "Dynamics", "%", 0, 200, 100, "SMF_DYNAMICS", "percent"),
    Parameter("vibrato", "Vibrato", "cents", 0, VIBRATO.max, 0, "SMF_VIBRATO"),
    Parameter("pan", "Pan", "%", -100, 100, 0, "SMF_PAN", "percent"),
)


def parameters_of(model: Model) -> list[Parameter]:
    """Notes and textures have the same settings, even those that do nothing for one of them."""
    attack, release = (0 if model.release else 1000 * (time or 0) for time in (Keys.attack, Keys.release))
    most = MOST_VOICES if model._has_partials else _RELEASED_VOICES
    settings = [
        Parameter("gain", "Gain", "dB", -60, 20, 0, "SMF_GAIN", "decibels"),
        Parameter("life", "Life", "%", 0, 200, 100, "SMF_LIFE", "percent"),
        Parameter("attack", "Attack", "ms", 0, 4000, attack, "SMF_ATTACK", "milliseconds"),
        Parameter("release", "Release", "ms", 0, 8000, release, "SMF_RELEASE", "milliseconds"),
        Parameter("glide", "Glide", "ms", 0, 2000, 0, "SMF_GLIDE", "milliseconds"),
        Parameter("voices", "Voices", "", 1, most, model._voices, "SMF_VOICES", "whole"),
        Parameter("hold", "Hold", "", 0, 1, 0, "SMF_HOLD", "switch"),
        Parameter("bend", "Bend range", "semitones", 0, 48, 2, "SMF_BEND_RANGE", "whole"),
        Parameter("mpe", "MPE", "", 0, 1, 0, "SMF_MPE", "switch"),
        Parameter("variation", "Variation", "", 0, 99, 0, "PLUGIN_VARIATION", "whole"),
    ]
    if has_hits(model):
        kept = (setting for setting in settings if setting.symbol in _OF_HITS)
        settings = [
            replace(setting, name="Repeat") if setting.symbol == "hold" else setting for setting in kept
        ]
    if model.pace:
        sync = Parameter("sync", "Sync", "", 0, len(NOTE_VALUES) - 1, 0, "PLUGIN_SYNC", "note_value")
        settings += [_pace(model), sync]
    if model._has_notes:
        names = {control.name for control in model.controls}
        settings += [setting for setting in _OF_NOTES if setting.symbol not in names]
    taken = {setting.symbol for setting in settings}
    return [_control(control, index, taken) for index, control in enumerate(model.controls)] + settings


def _pace(model: Model) -> Parameter:
    """It has a longer name where one of the model's controls has its own."""
    pace, longer = (RATE, "hit_rate") if has_hits(model) else (SPEED, "cycle_speed")
    symbol = longer if any(control.name == pace.name for control in model.controls) else pace.name
    name, limits = symbol.replace("_", " ").capitalize(), (pace.min or _LEAST_RATE, pace.max, pace.default)
    return Parameter(symbol, name, pace.unit, *limits, f"SMF_{pace.name.upper()}", "logarithmic")


def _control(control: Control, index: int, taken: set[str]) -> Parameter:
    """A control's name holds only a-z, 0-9 and _, but a symbol must also be unique, and start with a-z."""
    is_free = control.name[0].isalpha() and control.name not in taken and not control.name.startswith("lv2_")
    symbol = control.name if is_free else f"control_{index}_{control.name}"
    name = control.name.replace("_", " ").capitalize()
    if (control.min, control.max, control.unit) == (0, 1, ""):
        return Parameter(symbol, name, "%", 0, 100, 100 * control.default, str(index), "percent")
    if control.name != "pitch":
        limits = control.min, control.max, control.default
        scale: _Scale = "logarithmic" if control.logarithmic else "plain"
        return Parameter(symbol, name, _line(control.unit), *limits, str(index), scale)
    in_tune = min(max(round(control.default), control.min), control.max)
    return Parameter(symbol, name, "semitones", control.min, control.max, in_tune, str(index))


@dataclass(frozen=True)
class Description:
    id: str
    title: str
    credits: str
    parameters: list[Parameter]
    model_bytes: bytes

    @property
    def uri(self) -> str:
        return f"urn:smf:{self.id}"

    @property
    def dotted_id(self) -> str:
        return f"smf.{self.id}"


def describe(model: Model, origin: Origin, fallback: str, id: str | None) -> Description:
    """`fallback` is the title of a model that has neither title nor name."""
    title = _line(model.title) or _line(origin.name) or _line(fallback) or "Instrument"
    return Description(
        identify(model, origin, id), title, origin.credits, parameters_of(model), model.file_bytes
    )


def _line(text: str) -> str:
    words = "".join(letter if letter.isprintable() else " " for letter in text).split()
    return " ".join(words).encode()[:_LONGEST_TITLE_BYTES].decode(errors="ignore")


def as_c(plugin: Description, notice: str) -> str:
    """The definitions that templates/plugin/description.h declares. All text is escaped, byte by byte."""
    major, minor, micro = VERSION
    number = int.from_bytes(hashlib.sha256(plugin.id.encode()).digest()[:4], "big")
    wide = memoryview(plugin.title.encode("utf-16")).cast("H")[1:]
    texts = {
        "title": plugin.title,
        "maker": MAKER,
        "notice": notice,
        "uri": plugin.uri,
        "dotted_id": plugin.dotted_id,
    }
    rows = (
        f'{{"{knob.symbol}", "{knob.name}", {_quoted(knob.unit.encode())}, {knob.min!r}, {knob.max!r}, '
        f"{knob.default!r}, {knob.moves}, PLUGIN_{knob.scale.upper()}}},"
        for knob in plugin.parameters
    )
    lines = [
        '#include "description.h"',
        *(f"const char plugin_{key}[] = {_quoted(text.encode())};" for key, text in texts.items()),
        f"const uint16_t plugin_wide_title[64] = {{{', '.join(map(str, wide))}}};",
        f"const uint32_t plugin_number = {number}u, plugin_version = {major << 16 | minor << 8 | micro};",
        f"const uint32_t plugin_parameter_count = {len(plugin.parameters)};",
        "const plugin_parameter plugin_parameters[] = {",
        *rows,
        "};",
        "const plugin_note_value plugin_note_values[] = {",
        *(f'{{"{name}", {bars}, {quarters!r}}},' for name, (bars, quarters) in NOTE_VALUES.items()),
        "};",
        f"const size_t plugin_model_size = {len(plugin.model_bytes)};",
        f"const char plugin_model[] = {_quoted(plugin.model_bytes)};",
    ]
    return "\n".join([*lines, ""])


def _quoted(data: bytes) -> str:
    """A compiler reads a string many times faster than an array."""
    rows = (data[start : start + _BYTES_A_LINE] for start in range(0, len(data) or 1, _BYTES_A_LINE))
    return "\n".join(f'"{"".join(map(_ESCAPES.__getitem__, row))}"' for row in rows)
