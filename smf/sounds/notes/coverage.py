"""Decides a model's pitch range, and which notes stand for each pitch in it."""

from collections import defaultdict

import numpy as np

from smf.errors import SmfError
from smf.run.settings import HIGHEST_PITCH, LOWEST_PITCH, parse_range
from smf.sounds.notes.finding import Note
from smf.sounds.survey import Survey

_WIDEST_GAP = 12  # semitones with no recording that an automatic range may bridge
_WIDEST_RANGE, _PLAIN_LIMITS = 36, (28, 100)  # without a contour
_NARROWEST_RANGE = 4
_HIGHEST_USUAL = 100
_FULL_VOTE_SECONDS = 1.5
_LENDING_SEMITONES = 6  # how far a note is transposed to add variety
FILLING_SEMITONES = 12  # how far it is transposed when nothing is nearer


def choose_range(setting: str, surveys: list[Survey], whole: bool) -> tuple[tuple[int, int] | None, str]:
    """The lowest and highest MIDI pitch for `--pitch`, or None for an unpitched model; and why, for `auto`.

    Whole notes have a table that follows every semitone, so their range need not be narrow.
    """
    if setting != "auto":
        return parse_range(setting) if setting != "off" else None, ""
    voters = [survey for survey in surveys if not survey.not_a_note]
    pitched = [survey for survey in voters if survey.is_notes]
    tally = f"{len(pitched)} of {len(voters)} recordings are notes"
    force = "--pitch LOW:HIGH makes it pitched."
    if not pitched or 2 * _weight(pitched) <= _weight(voters):
        return None, f"Unpitched, as {'only ' * bool(pitched)}{tally}. {force}"
    heard = [{round(note.pitch) for note in survey.notes} for survey in pitched]
    lowest, highest = min(map(min, heard)), max(map(max, heard))
    if lowest > _HIGHEST_USUAL and not any(survey.is_named for survey in pitched):
        return None, f"Unpitched, as its tones are all above MIDI {_HIGHEST_USUAL}, like insects'. {force}"
    low, high = limits = (LOWEST_PITCH, HIGHEST_PITCH) if whole else _PLAIN_LIMITS
    counts = np.bincount(
        [pitch for pitches in heard for pitch in pitches if low <= pitch <= high], minlength=high + 1
    )
    if not counts.any():
        side = f"under the lowest pitch, {low}" if highest < low else f"above the highest pitch, {high}"
        return None, f"Unpitched, as its notes, MIDI {lowest} to {highest}, are {side}. {force}"
    # A lone note far from the rest may be a slip of the estimator, but not if something names it.
    gap = 2 * FILLING_SEMITONES if whole and all(survey.is_named for survey in pitched) else _WIDEST_GAP
    chosen = _well_covered(counts, limits, whole, gap)
    reason = f"Pitched, as {tally}. --pitch off makes it unpitched."
    if lowest < chosen[0] or highest > chosen[1]:
        gaps = f"gaps of over {gap} semitones"
        rule = gaps if whole else f"three octaves, {gaps}, or thin coverage"
        reason += (
            f" Notes from {lowest} to {highest} were heard, but the range stops at {rule}"
            f", and at {low} and {high}. --pitch LOW:HIGH sets it."
        )
    return chosen, reason


def _weight(surveys: list[Survey]) -> float:
    """A brief noise, such as a key's, counts for less than a whole recording."""
    return sum(min(survey.take.seconds, _FULL_VOTE_SECONDS) for survey in surveys)


def _well_covered(counts: np.ndarray, limits: tuple[int, int], whole: bool, gap: int) -> tuple[int, int]:
    typical = np.median(np.repeat(counts, counts.astype(int)))
    covered = np.flatnonzero(counts >= (1 if whole else typical / 4))
    widest = len(counts) if whole else _WIDEST_RANGE
    groups = np.split(covered, np.flatnonzero(np.diff(covered) > gap) + 1)
    spans = [(int(low), int(group[group <= low + widest][-1])) for group in groups for low in group]
    low, high = max(spans, key=lambda span: counts[span[0] : span[1] + 1].sum())
    widening = max(0, _NARROWEST_RANGE - (high - low) + 1) // 2
    return max(low - widening, limits[0]), min(high + widening, limits[1])


def choose_lenders(
    surveys: list[Survey],
    pitches: range,
    recordings_per_pitch: int,
    is_automatic: bool,
    reach: int = FILLING_SEMITONES,
) -> dict[str, list[tuple[Note, int]]]:
    """As `_assign_notes`, and each recording is told what is left out of it and why."""
    for recording in surveys:
        if recording.not_a_note:
            recording.problem = f"{recording.not_a_note}, not a note (--pitch off would use it)"
            recording.notes = []
    uses = _assign_notes(surveys, (pitches[0], pitches[-1]), recordings_per_pitch, reach)
    for recording in surveys:
        left = set(recording.notes) - {note for note, _ in uses.get(recording.name, [])}
        why = _outside([round(note.pitch) for note in left], pitches[0], pitches[-1], is_automatic)
        if recording.name not in uses and not recording.problem:
            recording.problem = why if left else "no steady pitch (--pitch off would use it)"
        elif recording.name in uses and left:
            recording.remarks.append(f"{len(left)} of its {len(recording.notes)} notes are {why}")
    return uses


def _outside(heard: list[int], low: int, high: int, is_automatic: bool) -> str:
    """Why notes at these pitches are left out."""
    if not heard or not is_automatic:
        return f"outside the pitch range {low}:{high} (--pitch LOW:HIGH sets it)"
    where = f"{min(heard)}" + f" to {max(heard)}" * (max(heard) > min(heard))
    return (
        f"at MIDI {where}, too far from most of the notes, {low} to {high}, for one automatic range "
        "(--pitch LOW:HIGH sets another)"
    )


def _assign_notes(
    surveys: list[Survey], pitch_range: tuple[int, int], recordings_per_pitch: int, reach: int
) -> dict[str, list[tuple[Note, int]]]:
    """By recording, its notes and the whole pitch that each is to be tuned to.

    A pitch with few recordings borrows from its neighbours, as a sampler would. That fills gaps, and it
    shows the GAN each timbre at several pitches, so that it cannot take pitch for timbre.
    """
    offers: dict[int, dict[str, list[Note]]] = defaultdict(lambda: defaultdict(list))
    for survey in surveys:
        for note in survey.notes:
            offers[round(note.pitch)][survey.name].append(note)
    if not offers:
        raise SmfError("No recording holds a steady pitch. Use --pitch off, or give pitches in labels.csv.")

    uses: dict[str, list[tuple[Note, int]]] = defaultdict(list)
    for pitch in range(pitch_range[0], pitch_range[1] + 1):
        lenders: dict[str, list[Note]] = {}
        for other in sorted(offers, key=lambda other: (abs(other - pitch), other)):
            if abs(other - pitch) > (_LENDING_SEMITONES if lenders else reach):
                break
            for name, notes in offers[other].items():
                if other == pitch or len(lenders) < recordings_per_pitch:
                    lenders.setdefault(name, notes)
        if not lenders:
            raise SmfError(
                f"No recording is within an octave of pitch {pitch}: they run from {min(offers)} to "
                f"{max(offers)}. Choose a --pitch range nearer to them."
            )
        for name, notes in lenders.items():
            uses[name] += [(note, pitch) for note in notes]
    return dict(uses)
