"""What the label formats have in common."""

import json
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.support.text import read_text

_LARGEST_MB = 512  # NSynth's largest index is under half of this


def midi_pitch(value: Any, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 127:
        raise SmfError(f"{place}: {value!r:.40} is not a MIDI pitch (0 to 127, where 69 is 440 Hz).")
    return float(value)


def read_object(path: Path) -> dict[str, Any]:
    """A JSON file that holds one object."""
    try:
        value = json.loads(read_text(path, _LARGEST_MB))
    except (ValueError, RecursionError) as error:
        raise SmfError(f"{path} is not valid JSON: {error}. Mend or remove it.") from error
    if not isinstance(value, dict):
        raise SmfError(f"{path} should hold a JSON object. Mend or remove it.")
    return value
