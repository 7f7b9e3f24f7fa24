"""A folder of C that plays a model, with no dependencies."""

from smf.engine.model import Model
from smf.hosts.export.sources import engine_and_templates

_BYTES_A_LINE = 24


def files(model: Model) -> dict[str, bytes]:
    """Of a model's text only the controls' names reach the C: they hold only a-z, 0-9 and _."""
    data = model.file_bytes
    rows = (
        ",".join(map(str, data[start : start + _BYTES_A_LINE]))
        for start in range(0, len(data), _BYTES_A_LINE)
    )
    source = '#include "instrument.h"\n\nconst unsigned char instrument_bytes[INSTRUMENT_SIZE] = {\n'
    controls = "".join(
        f"#define INSTRUMENT_CONTROL_{each.name.upper()} {index} /* {each.min:g} to {each.max:g} */\n"
        for index, each in enumerate(model.controls)
    )
    header = f"""/* The model's bytes and controls. */
#ifndef INSTRUMENT_H
#define INSTRUMENT_H

#include "engine/smf.h"

{controls}#define INSTRUMENT_SIZE {len(data)}

#ifdef __cplusplus
extern "C" {{
#endif
extern const unsigned char instrument_bytes[INSTRUMENT_SIZE];
#ifdef __cplusplus
}}
#endif
#endif
"""
    generated = {"instrument.h": header, "instrument.c": source + ",\n".join(rows) + "\n};\n"}
    return (
        engine_and_templates("c")
        | {name: text.encode() for name, text in generated.items()}
        | {"model.smf": data}
    )
