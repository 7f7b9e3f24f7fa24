"""How hard each note was played."""

from collections import defaultdict

import numpy as np

from smf.sounds.kind import Uses
from smf.sounds.survey import Survey

_LOUDEST = 115  # the velocity of an unlabelled pitch's loudest note
_NEAR_SEMITONES, _NEAR_DB = 3, 6  # a neighbour this much louder shows that a pitch has only soft notes
_MOST_LAYERS = 4  # which keeps a model of 88 keys under 2 MB
_LEAST_RATIO = 1.15  # of one layer's velocity to the next


def estimate_velocities(surveys: list[Survey]) -> dict[str, Uses]:
    """Each recording's whole notes with their velocities: the label's, or else by General MIDI's law from the
    note's level against its instrument's loudest at that pitch."""
    loudest: dict[tuple[str, int], float] = defaultdict(lambda: -np.inf)
    for survey in surveys:
        for note in survey.notes:
            for step in range(-_NEAR_SEMITONES, _NEAR_SEMITONES + 1):
                key = survey.group, round(note.pitch) + step
                loudest[key] = max(loudest[key], note.peak_db - _NEAR_DB * bool(step))

    def velocity(survey: Survey, pitch: float, peak_db: float) -> int:
        return max(
            1,
            round(survey.velocity or _LOUDEST * 10 ** ((peak_db - loudest[survey.group, round(pitch)]) / 40)),
        )

    return {
        each.name: [(note, velocity(each, note.pitch, note.peak_db)) for note in each.notes]
        for each in surveys
    }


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
