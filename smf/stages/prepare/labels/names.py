"""What a file's name may say: its note, how hard that was played, or that it is only a noise."""

import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

from smf.audio.chunks import root_note
from smf.stages.prepare.labels.label import DYNAMICS
from smf.stages.prepare.labels.zones import RELEASE_NOISE
from smf.support.text import parse_number

# After a word, only a capital starts a note, as in PianoC4.
_NOTE = re.compile(r"(?:(?<![A-Za-z])([a-g])|([A-G]))(#|♯|is|sharp|[sS]|b|♭|flat)?[ _]?(-?\d)(?!\d)")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_LAYER = re.compile(r"(?<![a-z])(?:velocity|vel|level|layer|dyn|vl|v|l)[ _-]?(\d{1,3})(?!\d)")
_LOUDNESS = DYNAMICS | {"soft": 40, "quiet": 40, "medium": 80, "med": 80, "hard": 115, "loud": 115}
_RELEASES = {"release", "releases", "rel", "rls", "rt", "keyoff", "noteoff", "keyup"}
_FOLDER_WORDS = {*_LOUDNESS, "rr", "velocity", "vel", "level", "layer", "dyn", "vl", "v", "l"}

Reading = tuple[str, int]  # a way to read names: its kind, and which of a name's matches it takes


def pitch_readings(path: Path) -> dict[Reading, float]:
    """Every pitch that it may state, with C4 as 60. Numbers count from the end, where names vary least."""
    notes = []
    for small, capital, accidental, octave in _NOTE.findall(path.stem):
        sign = "" if not accidental else "b" if accidental in ("b", "♭", "flat") else "#"
        notes.append(parse_number(small + capital + sign + octave, note_names=True))
    numbers = [float(each) for each in re.findall(r"(?<!\d)\d{1,3}(?!\d)", path.stem)]
    readings = {("note name", -index - 1): note for index, note in enumerate(notes[::-1])}
    readings |= {("note name", index): note for index, note in enumerate(notes)}
    with suppress(OSError):
        if root := root_note(path):
            readings["root note", 0] = root
    return readings | {("number", -index - 1): each for index, each in enumerate(numbers[::-1])}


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
    names = [each.name for each in path.parents]
    return next((name for name in names if not _words(name) or not set(_words(name)) <= _FOLDER_WORDS), "")


def without_layers(name: str) -> str:
    """Such as 'legato' of 'Legato ff RR2'."""
    return " ".join(word for word in re.findall(r"[^\W\d_]+", name.lower()) if word not in _FOLDER_WORDS)


def _words(text: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(text)]
