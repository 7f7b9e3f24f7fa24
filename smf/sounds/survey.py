"""A first listen to one recording: whether it can be used, and which notes it holds."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from smf.audio.framing import NARROW, Framing
from smf.audio.reading import read
from smf.errors import SmfError
from smf.sounds.notes.finding import Note, find_notes, loudest_part

_SHORTEST_SECONDS = 0.25
_QUIET_PEAK = 1e-3
_AGREEMENT_SEMITONES = 0.75
_MOSTLY = 0.6


@dataclass(frozen=True)
class Label:
    """What is known of a recording from outside its sound."""

    pitch: float | None = None
    group: str = ""  # the instrument or kind of sound, for the report's classifier
    excluded: str = ""  # why a filter leaves the recording out
    velocity: float | None = None  # MIDI's, from 1 to 127


@dataclass
class Survey:
    name: str
    path: Path
    group: str = ""
    problem: str = ""  # why it cannot be used
    remarks: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    pitch: float | None = None  # its label, or else the one pitch that it holds
    velocity: float | None = None  # its label's
    is_notes: bool = False  # labelled, or mostly made of held notes
    dispute: str = ""  # how the label differs from what the estimator hears


def survey(name: str, path: Path, label: Label, listen_for_pitch: bool, framing: Framing = NARROW) -> Survey:
    if label.excluded:
        return Survey(name, path, problem=label.excluded)
    try:
        recording = read(path, framing)
    except SmfError as error:
        return Survey(name, path, problem=str(error))
    result = Survey(name, path, label.group, remarks=list(recording.remarks), velocity=label.velocity)
    seconds = sum(map(len, recording.excerpts)) / framing.rate
    peak = max((float(np.abs(audio).max(initial=0)) for audio in recording.excerpts), default=0)
    if seconds < _SHORTEST_SECONDS:
        return replace(result, problem=f"too short: {seconds:.2f} s, under {_SHORTEST_SECONDS} s")
    if peak < recording.silence:
        return replace(result, problem="silent")
    if seconds < framing.clip_samples / framing.rate:
        result.remarks.append("short: looped to fill a clip")
    if peak < _QUIET_PEAK:
        result.remarks.append("very quiet: turned up, and its noise with it")
    if not listen_for_pitch:
        return result

    result.notes, held_share = find_notes(recording.excerpts, framing)
    heard = _main_pitch(result.notes)
    result.is_notes = label.pitch is not None or held_share >= _MOSTLY
    if label.pitch is not None:
        _apply_label(result, label.pitch, heard)
        result.notes = result.notes or [loudest_part(recording.excerpts, label.pitch, framing)]
    elif heard is not None and _length(_near(result.notes, heard)) >= _MOSTLY * _length(result.notes):
        # One note: whatever else was heard is a slip of the player or of the estimator.
        result.notes = _near(result.notes, heard)
        result.pitch = heard if result.is_notes else None
    return result


def _apply_label(result: Survey, label: float, heard: float | None) -> None:
    """The label says which note it is. The estimator, where it agrees, says how far out of tune."""
    result.pitch = label
    if agreeing := _near(result.notes, label):
        result.notes = agreeing
    elif heard is not None:
        result.dispute = f"labelled {label:g} but sounds like {heard:.1f}"
        result.notes = [replace(note, pitch=label) for note in _near(result.notes, heard)]


def _near(notes: list[Note], pitch: float) -> list[Note]:
    return [note for note in notes if abs(note.pitch - pitch) < _AGREEMENT_SEMITONES]


def _length(notes: list[Note]) -> int:
    return sum(note.stop - note.start for note in notes)


def _main_pitch(notes: list[Note]) -> float | None:
    """The pitch that is held for longest in all."""
    longest_first = sorted(notes, key=lambda note: note.start - note.stop)
    pitches = (note.pitch for note in longest_first)
    return max(pitches, key=lambda pitch: _length(_near(notes, pitch)), default=None)
