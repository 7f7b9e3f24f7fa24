"""Holds the pitches, velocities and release noises that labels and names give against the sound, a whole
table or folder at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path

import numpy as np

from smf.sounds.notes.finding import loudest_part, spectrum_of, without_tails
from smf.sounds.notes.instruments import NORMALISED_DB
from smf.sounds.notes.stretches import SAME_SEMITONES, multiple_between
from smf.sounds.notes.velocities import force_db
from smf.sounds.survey import Label, Survey
from smf.stages.prepare.discovery import MAP_SUFFIXES
from smf.stages.prepare.labels.names import Reading, layer_readings, noise_named, pitch_readings
from smf.support.console import say, warn

_MOST_LABELS, _MOST_NAMES = 0.8, 0.6  # a name is only a hint, so fewer need agree
_LEAST_PITCHES = 4  # to show a shift that is no number of octaves, as of numbered keys or a horn in F
_MOSTLY = 0.7
_MOST_NUMBERED_LAYERS = 20  # higher numbers are velocities
_SOFTER_DB = 10

Claims = list[tuple[Survey, float]]


def apply_pitches(surveys: list[Survey], labels: dict[str, Label]) -> None:
    """To surveys that were made without the labels' pitches."""
    by_origin, by_folder = defaultdict(list), defaultdict(list)
    for survey in surveys:
        if (pitch := labels[survey.name].pitch) is not None:
            by_origin[labels[survey.name].origin, labels[survey.name].is_key].append((survey, pitch))
        elif not survey.not_a_note:
            by_folder[survey.group].append(survey)
    for (origin, is_key), claims in by_origin.items():
        _apply_labels(claims, origin or "the labels", is_key)
    for group, members in by_folder.items():
        _apply_names(members, group)


def _apply_labels(claims: Claims, origin: str, is_key: bool) -> None:
    notes = sum(survey.is_notes for survey, _ in claims)
    if Path(origin).suffix.lower() in MAP_SUFFIXES and 3 * notes < len(claims):
        say(f"{origin} maps keys to sounds that are not notes, so its keys are not taken for pitches.")
        return
    shift, _ = _common_shift(claims, _MOST_LABELS)
    if shift and is_key:
        say(f"The pitches in {origin} are {_describe(shift)}. They are moved to the sound.")
    elif shift:
        warn(
            f"The pitches in {origin} are {_describe(shift)}. They are kept: "
            f"add {shift} to them, or remove them."
        )
    for survey, pitch in claims:
        survey.apply_pitch(pitch + (shift or 0) * is_key)


def _apply_names(surveys: list[Survey], group: str) -> None:
    readings: dict[Reading, Claims] = defaultdict(list)
    for survey in surveys:
        for reading, pitch in pitch_readings(survey.path).items():
            readings[reading].append((survey, pitch))
    found = [
        (*_common_shift(claims, _MOST_NAMES, kind != "number"), kind, claims)
        for (kind, _), claims in readings.items()
    ]
    shift, agreeing, kind, claims = max(found, key=lambda reading: reading[1], default=(None, 0, "", []))
    if shift is None or 3 * agreeing < len(claims):
        return
    if shift and kind != "number":
        say(f"The {kind}s in '{group}' are {_describe(shift)}.")
    for survey, pitch in claims:
        _apply_name(survey, pitch + shift, kind)


def _apply_name(recording: Survey, pitch: float, kind: str) -> None:
    """A name mends a slip of the estimator, or gives the pitch that it missed, if the spectrum allows."""
    if len(without_tails(recording.notes)) == 1 and recording.implies(pitch):
        recording.apply_pitch(pitch)
        return
    if (heard := recording.pitch) is None and recording.notes:
        return  # a phrase or a take of many notes
    if heard is not None and abs(heard - pitch) < SAME_SEMITONES:
        recording.is_notes = recording.is_named = True
        return
    note = (
        max(recording.notes, key=lambda note: note.energy) if heard else loudest_part(recording.take, pitch)
    )
    is_possible = 0 < pitch < 119 and (heard is None or multiple_between(heard, pitch))
    if is_possible and spectrum_of(recording.take, note).bears_out(pitch, heard):
        recording.apply_pitch(pitch)
        recording.dispute = ""
        recording.remarks.append(f"its {kind} settles its pitch, which the sound alone left in doubt")
    elif heard is not None:
        recording.remarks.append(f"its {kind} says {pitch:g}, but it sounds like {heard:.1f}, which is used")


def _common_shift(claims: Claims, share: float, may_be_octaves: bool = True) -> tuple[int | None, int]:
    """The semitones by which most of the sounds lie above their claims, or None, and how many do."""
    pairs = [
        (0 if survey.implies(pitch) else round(survey.pitch - pitch), pitch)
        for survey, pitch in claims
        if survey.pitch is not None
    ]
    shift, count = _commonest(shift for shift, _ in pairs)
    is_plain = shift == 0 or (may_be_octaves and shift in (-24, -12, 12, 24))
    pitches = {pitch for own, pitch in pairs if own == shift}
    if count < share * len(pairs) or not pairs or not (is_plain or len(pitches) >= _LEAST_PITCHES):
        return None, 0
    return shift, count


def _commonest(shifts: Iterable[int]) -> tuple[int, int]:
    return max(Counter(shifts).items(), key=lambda vote: (vote[1], -abs(vote[0])), default=(0, 0))


def _describe(shift: int) -> str:
    side = "under" if shift > 0 else "above"
    if shift % 12:
        return f"{abs(shift)} semitones {side} the sound"
    octaves = "an octave" if abs(shift) == 12 else f"{abs(shift) // 12} octaves"
    return f"{octaves} {side} the sound, as where middle C is called C{4 - shift // 12} and not C4"


def apply_layers(surveys: list[Survey]) -> None:
    claims: dict[tuple[str, str], Claims] = defaultdict(list)
    for survey in surveys:
        if survey.velocity is None and survey.pitch is not None and not survey.not_a_note:
            for kind, value in layer_readings(survey.name).items():
                claims[survey.group, kind].append((survey, value))
    for _, named in sorted(claims.items()):
        if not _is_borne_out(named):
            continue
        values = sorted({value for _, value in named})
        for survey, value in named:
            if values[-1] <= _MOST_NUMBERED_LAYERS:  # they share the keyboard's range evenly
                value = 127 * (values.index(value) + 0.5) / len(values)
            survey.velocity = survey.velocity or round(min(max(value, 1), 127))


def mark_noises(surveys: list[Survey]) -> None:
    """A file that is named as a release is one if it is no note, or far softer or shorter than the notes."""
    notes = [survey.take for survey in surveys if survey.is_notes and not noise_named(survey.name)]
    if not notes:
        return
    loudest, seconds = np.median([(take.loudest, take.seconds) for take in notes], axis=0)
    for survey in surveys:
        is_soft = survey.take.loudest < loudest * 10 ** (-_SOFTER_DB / 20)
        if is_soft or survey.take.seconds < seconds / 2 or not survey.is_notes:
            survey.not_a_note = survey.not_a_note or noise_named(survey.name)


def _is_borne_out(named: Claims) -> bool:
    """Unless the sound says otherwise, since the layers of a normalised library may differ only in attack."""
    by_pitch = defaultdict(list)
    for survey, value in named:
        by_pitch[round(survey.pitch or 0)].append((value, max(map(force_db, survey.notes))))
    pairs = (pair for layers in by_pitch.values() for pair in combinations(sorted(layers), 2))
    rises = np.array([louder[1] - softer[1] for softer, louder in pairs if softer[0] != louder[0]])
    return bool(len(rises) and np.mean(rises > -NORMALISED_DB) >= _MOSTLY)
