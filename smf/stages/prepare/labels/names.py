"""What a label or a name may say of a sound: its note, its velocity, or that it is only a noise."""

import json
import re
import unicodedata
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from smf.audio.chunks import root_note
from smf.errors import SmfError
from smf.stages.prepare.labels.zones import RELEASE_NOISE
from smf.support.text import parse_number, read_text

DYNAMICS = {"ppp": 16, "pp": 33, "p": 49, "mp": 64, "mf": 80, "f": 96, "ff": 112, "fff": 127}  # as velocities

_LARGEST_MB = 16

# After a word, only a capital starts a note, as in PianoC4.
_NOTE = re.compile(r"(?:(?<![A-Za-z])([a-g])|([A-G]))(#|♯|is|sharp|[sS]|b|♭|flat)?[ _]?(-?\d)(?!\d)")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_LAYER = re.compile(r"(?<![a-z])(?:velocity|vel|level|layer|dyn|vl|v|l)[ _-]?(\d{1,3})(?!\d)")
_LOUDNESS = DYNAMICS | {"soft": 40, "quiet": 40, "medium": 80, "med": 80, "hard": 115, "loud": 115}
_RELEASES = {"release", "releases", "rel", "rls", "rt", "keyoff", "noteoff", "keyup"}
_FOLDER_WORDS = {*_LOUDNESS, "rr", "velocity", "vel", "level", "layer", "dyn", "vl", "v", "l"}

Reading = tuple[str, int]  # a way to read names: its kind, and which of a name's matches it takes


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


def pitch_readings(path: Path) -> dict[Reading, float]:
    """Every pitch that it may state, with C4 as 60. Numbers count from the end, where names vary least."""
    notes = []
    for small, capital, accidental, octave in _NOTE.findall(path.stem):
        sign = "" if not accidental else "b" if accidental in ("b", "♭", "flat") else "#"
        notes.append(parse_number(small + capital + sign + octave, note_names=True))
    numbers = [float(digits) for digits in re.findall(r"(?<!\d)\d{1,3}(?!\d)", path.stem)]
    readings = {("note name", -index - 1): note for index, note in enumerate(notes[::-1])}
    readings |= {("note name", index): note for index, note in enumerate(notes)}
    with suppress(OSError):
        if root := root_note(path):
            readings["root note", 0] = root
    return readings | {("number", -index - 1): number for index, number in enumerate(numbers[::-1])}


def layer_readings(name: str) -> dict[str, float]:
    """By kind, what it may state of its velocity: as a dynamic, or as a layer's number."""
    text = str(PurePosixPath(name).with_suffix(""))
    words = _words(_NOTE.sub(lambda match: " " if match[2] else match[0], text))
    dynamics, layers = [_LOUDNESS[word] for word in words if word in _LOUDNESS], _LAYER.findall(text.lower())
    return {kind: float(found[-1]) for kind, found in (("dynamic", dynamics), ("layer", layers)) if found}


def noise_named(name: str) -> str:
    return RELEASE_NOISE if _RELEASES & set(_words(name)) else ""


def instrument_folder(path: Path) -> str:
    """The name of the nearest folder that is not just a layer's or a round robin's, such as pp or RR2."""
    names = [folder.name for folder in path.parents]
    return next((name for name in names if not _words(name) or not set(_words(name)) <= _FOLDER_WORDS), "")


def without_layers(name: str) -> str:
    """Such as 'legato' of 'Legato ff RR2'."""
    return " ".join(word for word in re.findall(r"[^\W\d_]+", name.lower()) if word not in _FOLDER_WORDS)


def _words(text: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(text)]
