"""All that sets one plug-in apart from another, and the same as C."""

import hashlib
import re
from dataclasses import dataclass

from smf.engine.model import Model
from smf.hosts.export.origin import Origin, identify
from smf.hosts.export.plugins.parameters import Parameter, parameters_of
from smf.version import __version__

MAKER = "Sound Model Factory"
VERSION = tuple(map(int, re.findall(r"\d+", __version__)[:3]))
_LONGEST_TITLE_BYTES = 63  # VST3's room for a name
_BYTES_A_LINE = 64
_ESCAPES = [f"\\{byte:03o}" for byte in range(256)]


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
        f'{{"{each.symbol}", "{each.name}", "{each.unit}", {each.min!r}, {each.max!r}, {each.default!r}, '
        f"{each.moves}, PLUGIN_{each.scale.upper()}}},"
        for each in plugin.parameters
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
        f"const size_t plugin_model_size = {len(plugin.model_bytes)};",
        f"const char plugin_model[] = {_quoted(plugin.model_bytes)};",
    ]
    return "\n".join([*lines, ""])


def _quoted(data: bytes) -> str:
    """A compiler reads a string many times faster than an array."""
    rows = (data[start : start + _BYTES_A_LINE] for start in range(0, len(data) or 1, _BYTES_A_LINE))
    return "\n".join(f'"{"".join(map(_ESCAPES.__getitem__, row))}"' for row in rows)
