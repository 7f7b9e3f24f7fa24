"""How hard each note was played."""

from collections import defaultdict

import numpy as np

from smf.sounds.clips import spread
from smf.sounds.kind import Uses
from smf.sounds.notes.finding import Note
from smf.sounds.notes.instruments import NORMALISED_DB
from smf.sounds.survey import Survey

_LOUDEST = 115  # the velocity of an unlabelled pitch's loudest note
_NEAR_SEMITONES, _NEAR_DB = 3, 6  # a neighbour this much louder shows that a pitch has only soft notes
_DB_AN_OCTAVE = 12  # of brightness
_MOST_LAYERS = 4  # which keeps a model of 88 keys under 2 MB
_LEAST_RATIO = 1.15  # of one layer's velocity to the next


def force_db(note: Note) -> float:
    """How hard it was played, by its level and brightness, in dB beside other notes near its pitch."""
    return note.peak_db + _DB_AN_OCTAVE * (note.brightness - note.pitch / 12)


def estimate_velocities(surveys: list[Survey]) -> dict[str, Uses]:
    """Each recording's notes with their velocities: the label's, or else by General MIDI's law from the
    note's level against its instrument's loudest at that pitch."""
    by_group: dict[str, dict[int, list[Note]]] = defaultdict(lambda: defaultdict(list))
    for survey in surveys:
        for note in survey.notes:
            by_group[survey.group][round(note.pitch)].append(note)
    estimates = {group: _estimate(by_pitch) for group, by_pitch in by_group.items()}
    return {
        survey.name: [
            (note, max(1, round(survey.velocity or estimates[survey.group][note]))) for note in survey.notes
        ]
        for survey in surveys
    }


def _estimate(by_pitch: dict[int, list[Note]]) -> dict[Note, float]:
    """For one instrument. A pitch's levels go to its notes in the order of their force, which stands in for
    the level where the library has been normalised."""
    levels = {pitch: sorted(note.peak_db for note in notes) for pitch, notes in by_pitch.items()}
    ranges = [peaks[-1] - peaks[0] for peaks in levels.values() if len(peaks) > 1]
    if ranges and np.median(ranges) < NORMALISED_DB:
        levels = {pitch: sorted(map(force_db, notes)) for pitch, notes in by_pitch.items()}
    velocities = {}
    for pitch, notes in by_pitch.items():
        near = (other for other in levels if abs(other - pitch) <= _NEAR_SEMITONES)
        loudest = max(levels[other][-1] - _NEAR_DB * (other != pitch) for other in near)
        for note, level in zip(sorted(notes, key=force_db), levels[pitch], strict=True):
            velocities[note] = _LOUDEST * 10 ** ((level - loudest) / 40)
    return velocities


def choose_notes(uses: Uses, most: int) -> Uses:
    """About `most` of a take's notes, in the order played. Every pitch keeps enough for its layers."""
    by_pitch = defaultdict(list)
    for use in sorted(uses, key=lambda use: use[1]):
        by_pitch[round(use[0].pitch)].append(use)
    each_pitch = max(most // len(by_pitch), min(most, _MOST_LAYERS))
    return sorted(
        (use for own in by_pitch.values() for use in spread(own, each_pitch)), key=lambda use: use[0].start
    )


def choose_layers(velocities: list[int]) -> list[int]:
    """The velocities at which a model holds its notes, rising: those that there are, or a few that span
    them."""
    layers = sorted(set(velocities))
    if len(layers) <= _MOST_LAYERS:
        return layers
    spanning: list[int] = []
    for quantile in np.quantile(velocities, np.linspace(1, 0.08, _MOST_LAYERS)):
        if not spanning or quantile * _LEAST_RATIO < spanning[0]:
            spanning.insert(0, round(quantile))
    return sorted(set(spanning))
