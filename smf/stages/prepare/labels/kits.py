"""What labels, maps and names say of hits: whether recordings are hits, which sound each is of, and its
velocity."""

import re
from collections import defaultdict
from pathlib import PurePosixPath

from smf.sounds.hits.keys import drum_keys
from smf.sounds.hits.splitting import is_one_event
from smf.sounds.survey import Label, Survey
from smf.stages.prepare.discovery import MAP_SUFFIXES
from smf.stages.prepare.labels.names import layer_readings, pitch_readings, without_layers
from smf.support.parallel import thread_map

_MOST_HEARD = 64
_MOST_NUMBERED_LAYERS = 12  # higher numbers are velocities


def are_hits(surveys: list[Survey], labels: dict[str, Label]) -> str:
    """Why, if most are single short events that are not notes."""

    def is_note(recording: Survey) -> bool:
        label = labels[recording.name]
        is_tabled = label.pitch is not None and PurePosixPath(label.origin).suffix.lower() not in MAP_SUFFIXES
        is_named = any(kind == "note name" for kind, _ in pitch_readings(recording.path))
        is_drum = drum_keys(f"{recording.group} {recording.path.stem}")
        return (recording.is_notes or is_tabled or is_named) and not is_drum

    heard = [
        recording for recording in surveys[:: -(-len(surveys) // _MOST_HEARD)] if not recording.not_a_note
    ]
    events = sum(thread_map(lambda recording: not is_note(recording) and is_one_event(recording.take), heard))
    reason = f"Hits, as {events} of {len(heard)} recordings are single short events."
    return reason if 2 * events > len(heard) else ""


def name_hits(surveys: list[Survey], labels: dict[str, Label]) -> None:
    """Makes each one's `group` its sound, its `pitch` any key that is given for it, and finds its velocity.

    A folder is one sound if there are several, unless its files name different drums or have different keys.
    """
    folders = defaultdict(list)
    for recording in surveys:
        recording.pitch = labels[recording.name].pitch
        folders[recording.group].append(recording)
    for folder, members in folders.items():
        stems = [_stem(recording) or folder for recording in members]
        has_kit = len({*map(drum_keys, stems)} - {()}) > 1 or len({own.pitch for own in members}) > 1
        if has_kit or (len(folders) == 1 and (len(set(stems)) > 1 or not drum_keys(folder))):
            _group_by_name(members, stems)
    _read_layers(surveys)


def _group_by_name(surveys: list[Survey], stems: list[str]) -> None:
    """The takes on one key are one sound, which is named for the first, and for its key too if need be."""
    by_key = {recording.pitch: stem for recording, stem in zip(surveys[::-1], stems[::-1], strict=True)}
    for recording, stem in zip(surveys, stems, strict=True):
        recording.group = by_key[recording.pitch] if recording.pitch else stem
        if recording.pitch and list(by_key.values()).count(recording.group) > 1:
            recording.group += f" {recording.pitch:g}"


def _read_layers(surveys: list[Survey]) -> None:
    sounds = defaultdict(list)
    for recording in surveys:
        if named := layer_readings(recording.name):
            sounds[recording.group].append((recording, named.get("dynamic") or named["layer"]))
    for layers in sounds.values():
        values = sorted({value for _, value in layers})
        for recording, value in layers if len(values) > 1 else ():
            if values[-1] <= _MOST_NUMBERED_LAYERS:  # they share the range evenly
                value = 127 * (values.index(value) + 0.5) / len(values)
            recording.velocity = recording.velocity or min(max(value, 1), 127)


def _stem(recording: Survey) -> str:
    """Its name without layers, takes and numbers. A tom keeps its own number, if more follows."""
    stem = recording.path.stem
    number = re.search(r"(?i)tom[ _-]?(\d)(?=\D+\d)", stem)
    words = [
        word for word in without_layers(stem).split() if word not in ("take", "hit", "var") and len(word) > 1
    ]
    return " ".join([*words, *(number.groups() if number else ())])
