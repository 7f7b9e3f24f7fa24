"""Holds the pitches that labels and names give against the sound, a whole table or folder at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from smf.sounds.notes.finding import loudest_part, spectrum_of
from smf.sounds.notes.stretches import SAME_SEMITONES, multiple_between
from smf.sounds.survey import Label, Survey
from smf.stages.prepare.finding import MAP_SUFFIXES
from smf.stages.prepare.labels.names import Reading, pitch_readings
from smf.support.console import say, warn

_MOST_LABELS, _MOST_NAMES = 0.8, 0.6  # a name is only a hint, so fewer need agree
_LEAST_PITCHES = 4  # to show a shift that is no number of octaves, as of numbered keys or a horn in F

Claims = list[tuple[Survey, float]]


def apply_pitches(surveys: list[Survey], labels: dict[str, Label]) -> None:
    """To surveys that were made without the labels' pitches."""
    by_origin, by_folder = defaultdict(list), defaultdict(list)
    for each in surveys:
        if (pitch := labels[each.name].pitch) is not None:
            by_origin[labels[each.name].origin, labels[each.name].is_key].append((each, pitch))
        elif not each.not_a_note:
            by_folder[each.group].append(each)
    for (origin, is_key), claims in by_origin.items():
        _apply_labels(claims, origin or "the labels", is_key)
    for group, members in by_folder.items():
        _apply_names(members, group)


def _apply_labels(claims: Claims, origin: str, is_key: bool) -> None:
    if Path(origin).suffix.lower() in MAP_SUFFIXES and 3 * sum(each.is_notes for each, _ in claims) < len(
        claims
    ):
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
    for each, pitch in claims:
        each.apply_pitch(pitch + (shift or 0) * is_key)


def _apply_names(surveys: list[Survey], group: str) -> None:
    readings: dict[Reading, Claims] = defaultdict(list)
    for each in surveys:
        for reading, pitch in pitch_readings(each.path).items():
            readings[reading].append((each, pitch))
    found = [
        (*_common_shift(claims, _MOST_NAMES, kind != "number"), kind, claims)
        for (kind, _), claims in readings.items()
    ]
    shift, agreeing, kind, claims = max(found, key=lambda each: each[1], default=(None, 0, "", []))
    if shift is None or 3 * agreeing < len(claims):
        return
    if shift and kind != "number":
        say(f"The {kind}s in '{group}' are {_describe(shift)}.")
    for each, pitch in claims:
        _apply_name(each, pitch + shift, kind)


def _apply_name(recording: Survey, pitch: float, kind: str) -> None:
    """A name mends a slip of the estimator, or gives the pitch that it missed, if the spectrum allows."""
    if (heard := recording.pitch) is None and recording.notes:
        return  # a phrase or a take of many notes
    if heard is not None and abs(heard - pitch) < SAME_SEMITONES:
        recording.is_notes = recording.is_named = True
        return
    note = (
        max(recording.notes, key=lambda each: each.energy) if heard else loudest_part(recording.take, pitch)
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
    pairs = [(round(each.pitch - pitch), pitch) for each, pitch in claims if each.pitch is not None]
    shift, count = _commonest(shift for shift, _ in pairs)
    is_plain = shift == 0 or (may_be_octaves and shift in (-24, -12, 12, 24))
    pitches = {pitch for own, pitch in pairs if own == shift}
    if count < share * len(pairs) or not pairs or not (is_plain or len(pitches) >= _LEAST_PITCHES):
        return None, 0
    return shift, count


def _commonest(shifts: Iterable[int]) -> tuple[int, int]:
    return max(Counter(shifts).items(), key=lambda each: (each[1], -abs(each[0])), default=(0, 0))


def _describe(shift: int) -> str:
    side = "under" if shift > 0 else "above"
    if shift % 12:
        return f"{abs(shift)} semitones {side} the sound"
    octaves = "an octave" if abs(shift) == 12 else f"{abs(shift) // 12} octaves"
    return f"{octaves} {side} the sound, as where middle C is called C{4 - shift // 12} and not C4"
