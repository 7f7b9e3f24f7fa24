"""A first listen to one recording: whether it can be used, and which notes it holds."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from smf.audio.framing import NARROW
from smf.audio.intrusions import Span
from smf.audio.reading import Take, scan
from smf.audio.regions import WHOLE, Region
from smf.errors import SmfError
from smf.sounds.machines.motion import Motion
from smf.sounds.notes.finding import Note, find_notes, loudest_part, spectrum_of, without_tails
from smf.sounds.notes.stretches import SAME_SEMITONES, multiple_between

SHORTEST_SECONDS, _SHORTEST_HIT_SECONDS = 0.25, 0.025
LOOPED = "short: looped to fill a clip"
RELEASE_NOISE = "a release noise"
_QUIET_PEAK = 1e-3
_MOSTLY = 0.6


@dataclass(frozen=True)
class Label:
    """What is known of a recording from outside its sound."""

    pitch: float | None = None
    group: str = ""  # the instrument or kind of sound, for the report's classifier
    excluded: str = ""  # why a filter leaves the recording out
    velocity: float | None = None  # MIDI's, from 1 to 127
    origin: str = ""  # the table or map that gives the pitch
    is_key: bool = False  # the pitch is a key or a note's name, whose octave is a matter of convention
    not_a_note: str = ""  # what else a sampler plays it for
    region: Region = WHOLE  # what a sampler plays of its file
    cut_from: str = ""  # that file's name, if it holds several samples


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
    is_named: bool = False  # a label, its name or its root note gives its pitch
    not_a_note: str = ""  # such as RELEASE_NOISE. A pitched model has no note of it
    dispute: str = ""  # how the label differs from what the estimator hears
    motion: Motion | None = None  # a texture's cycle and tones, if they were listened for
    _take: Take | None = None

    @property
    def take(self) -> Take:
        """Only of a recording with no `problem`."""
        assert self._take
        return self._take

    def set_spans(self, spans: list[Span]) -> None:
        self._take = replace(self.take, spans=spans)

    def check_length(self, shortest: float = SHORTEST_SECONDS) -> None:
        """Gives it its `problem` if it is too short."""
        if self.take.seconds < shortest:
            why = "".join(f" ({remark})" for remark in self.take.remarks)
            seconds = math.floor(round(1000 * self.take.seconds, 6)) / 1000  # never rounded up to the limit
            self.problem = f"too short: {seconds:g} s, under {shortest} s{why}"

    def apply_pitch(self, label: float) -> None:
        """The label says which note it is. The estimator, where it agrees, says how far out of tune."""
        self.notes, is_implied = without_tails(self.notes), self.implies(label)
        heard, found = self.main_pitch(), len(self.notes)
        self.pitch, self.is_notes, self.is_named = label, True, True
        if heard is None:
            self.notes = [loudest_part(self.take, label)]
        elif agreeing := _near(self.notes, label):
            self.notes = agreeing
        else:
            self.dispute = "" if is_implied else f"labelled {label:g} but sounds like {heard:.1f}"
            self.notes = [
                replace(note, pitch=label if is_implied else _retuned(label, note.pitch))
                for note in _near(self.notes, heard)
            ]
        if found > len(self.notes):
            self.remarks.append(
                f"{found - len(self.notes)} note(s) at other pitches than its label are left out"
            )

    def implies(self, label: float) -> bool:
        """Whether it has that pitch as a bell does, though the estimator hears one of its partials."""
        if (heard := self.main_pitch()) is None or abs(heard - label) < SAME_SEMITONES:
            return False
        if heard < label and multiple_between(heard, label):
            return False
        return spectrum_of(self.take, max(self.notes, key=lambda note: note.energy)).implies(label)

    def main_pitch(self) -> float | None:
        """The pitch that has most of the energy."""
        if not self.notes:
            return None
        steps = np.array([round(note.pitch) for note in self.notes])
        most = np.bincount(steps.clip(0), [note.energy for note in self.notes]).argmax()
        return max(self.notes, key=lambda note: (round(note.pitch) == most, note.energy)).pitch


def survey(
    name: str, path: Path, label: Label, listen_for_pitch: bool, channel: int = 0, may_be_hit: bool = False
) -> Survey:
    if label.excluded:
        return Survey(name, path, problem=label.excluded)
    try:
        take = scan(path, channel, label.region)
    except SmfError as error:
        return Survey(name, path, problem=str(error))
    result = Survey(name, path, label.group, "", [*take.remarks], velocity=label.velocity, _take=take)
    result.check_length(_SHORTEST_HIT_SECONDS if may_be_hit else SHORTEST_SECONDS)
    if result.problem:
        return result
    if (peak := _least_peak(take)) < take.silence:
        return replace(result, problem="silent")
    if take.seconds < NARROW.clip_samples / NARROW.rate:
        result.remarks.append(LOOPED)
    if peak < _QUIET_PEAK:
        result.remarks.append("very quiet: turned up, and its noise with it")
    if not listen_for_pitch or take.seconds < SHORTEST_SECONDS:
        return result

    result.notes, held_share = find_notes(take)
    result.is_notes, result.not_a_note = held_share >= _MOSTLY and bool(result.notes), label.not_a_note
    if label.pitch is not None:
        result.apply_pitch(label.pitch)
    elif (heard := result.main_pitch()) is not None and len(_near(result.notes, heard)) == len(result.notes):
        result.pitch = heard
    return result


def _least_peak(take: Take) -> float:
    """A quiet file's is measured at the narrow rate, under any shaped dither."""
    if take.loudest > max(10 * take.silence, _QUIET_PEAK):
        return take.loudest
    return max(float(np.abs(audio).max()) for audio in take.excerpts())


def _near(notes: list[Note], pitch: float) -> list[Note]:
    return [note for note in notes if abs(note.pitch - pitch) < SAME_SEMITONES]


def _retuned(label: float, heard: float) -> float:
    """A slip by octaves still tells the tuning."""
    moved = heard + 12 * round((label - heard) / 12)
    return moved if abs(moved - label) < SAME_SEMITONES else label
