"""How hard each note was played."""

from collections import defaultdict

import numpy as np

from smf.sounds.clips import spread
from smf.sounds.kind import Uses
from smf.sounds.notes.finding import Note
from smf.sounds.survey import Survey

_LOUDEST = 115  # the velocity of an unlabelled pitch's loudest note
_NEAR_SEMITONES, _NEAR_DB = 3, 6  # a neighbour this much louder shows that a pitch has only soft notes
_DB_AN_OCTAVE = 12  # of brightness
_MOST_LAYERS = 4  # which keeps a model of 88 keys under 2 MB
_LEAST_RATIO = 1.15  # of one layer's velocity to the next


def force_db(note: Note) -> float:
    """How hard it was played, beside other notes near its pitch. Brightness tells that where a library has
    been normalised."""
    return note.peak_db + _DB_AN_OCTAVE * (note.brightness - note.pitch / 12)


def estimate_velocities(surveys: list[Survey]) -> dict[str, Uses]:
    """Each recording's notes with their velocities: the label's, or else by General MIDI's law from the
    note's force against its instrument's greatest at that pitch."""
    greatest: dict[tuple[str, int], float] = defaultdict(lambda: -np.inf)
    for survey in surveys:
        for note in survey.notes:
            for step in range(-_NEAR_SEMITONES, _NEAR_SEMITONES + 1):
                key = survey.group, round(note.pitch) + step
                greatest[key] = max(greatest[key], force_db(note) - _NEAR_DB * bool(step))

    def velocity(survey: Survey, note: Note) -> int:
        under = force_db(note) - greatest[survey.group, round(note.pitch)]
        return max(1, round(survey.velocity or _LOUDEST * 10 ** (under / 40)))

    return {each.name: [(note, velocity(each, note)) for note in each.notes] for each in surveys}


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
    for each in np.quantile(velocities, np.linspace(1, 0.08, _MOST_LAYERS)):
        if not spanning or each * _LEAST_RATIO < spanning[0]:
            spanning.insert(0, round(each))
    return sorted(set(spanning))
