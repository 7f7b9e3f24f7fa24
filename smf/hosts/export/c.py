"""A folder of C that plays a model, with no dependencies."""

import hashlib
import re

from smf.engine.controls import Control
from smf.engine.model import Model
from smf.hosts.export.origin import engine_and_templates, plain_unit

_BYTES_A_LINE = 24


def files(model: Model, id: str) -> dict[str, bytes]:
    folder = engine_and_templates("c") | embedded(model, id) | {"model.smf": model.file_bytes}
    return folder | {"CMakeLists.txt": folder["CMakeLists.txt"].replace(b"instrument_ID", _name(id).encode())}


def embedded(model: Model, id: str) -> dict[str, bytes]:
    """Of a model's text only the ID, the names of controls and keys, and units reach the C, made plain."""
    name = _name(id)
    # With the digest, a linker never takes one model for another of the same ID.
    symbol = f"{name}_{hashlib.sha256(model.file_bytes).hexdigest()[:12]}"
    return {
        "instrument.h": _header(model, name, symbol).encode(),
        "instrument.c": _source(model.file_bytes, symbol).encode(),
    }


def _name(id: str) -> str:
    return f"instrument_{'_'.join(filter(None, id.split('-')))}"


def _header(model: Model, name: str, symbol: str) -> str:
    def names(prefix: str) -> str:
        controls = "".join(
            f"#define {prefix.upper()}_CONTROL_{control.name.upper()} {index} /* {_span(control)} */\n"
            for index, control in enumerate(model.controls)
        )
        keys = "".join(f"#define {prefix.upper()}_KEY_{word} {key}\n" for word, key in _keys(model).items())
        pace = f"#define {prefix.upper()}_PACE {_pace(model.pace)}\n" if model.pace else ""
        return f"{controls}{pace}{keys}#define {prefix.upper()}_SIZE {size}\n#define {prefix}_bytes {symbol}"

    size = len(model.file_bytes)
    return f"""/* The model's bytes and controls. */
#ifndef {symbol.upper()}_H
#define {symbol.upper()}_H

#include "engine/smf.h"

#ifdef {name}_bytes
#error "This file includes two models with one ID. Export one of them again, with --id."
#endif
{names(name)}

/* The same by short names. Where a file includes several models, these are the first one's. */
#ifndef INSTRUMENT_H
#define INSTRUMENT_H
{names("instrument")}
#endif

#ifdef __cplusplus
extern "C" {{
#endif
extern const unsigned char {symbol}[{size}];
#ifdef __cplusplus
}}
#endif
#endif
"""


def _pace(pace: Control) -> str:
    return f"SMF_{pace.name.upper()} /* {_span(pace)} */"


def _keys(model: Model) -> dict[str, int]:
    """By words that suit a macro. One that is empty or taken ends in its key."""
    keys: dict[str, int] = {}
    for name, key in model.keys.items():
        word = "_".join(re.findall(r"[A-Z0-9]+", name.upper()))
        while not word or word in keys:
            word = f"{word}_{key}".lstrip("_")
        keys[word] = key
    return keys


def _span(control: Control) -> str:
    span = f"{control.min:g} to {control.max:g} {plain_unit(control)}".strip()
    return f"{span}, logarithmic" if control.logarithmic else span


def _source(data: bytes, symbol: str) -> str:
    rows = ",\n".join(
        ",".join(map(str, data[start : start + _BYTES_A_LINE]))
        for start in range(0, len(data), _BYTES_A_LINE)
    )
    return f"""#include "instrument.h"

const unsigned char {symbol}[{len(data)}] = {{
{rows}
}};

/* For a program that finds the model without the header. It is weak, so that several models link. */
#if defined(__ELF__) && defined(instrument_bytes)
#undef instrument_bytes
extern const unsigned char instrument_bytes[{len(data)}] __attribute__((weak, alias("{symbol}")));
#endif
"""
