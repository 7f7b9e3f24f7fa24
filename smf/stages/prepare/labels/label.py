"""What the label formats have in common."""

import json
import unicodedata
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.support.text import read_text

DYNAMICS = {"ppp": 16, "pp": 33, "p": 49, "mp": 64, "mf": 80, "f": 96, "ff": 112, "fff": 127}  # as velocities

_LARGEST_MB = 16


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


def fold(name: str) -> str:
    """A path as it compares, whichever system wrote it."""
    return unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./").casefold()
