"""Takes velocities and release noises from files' names, where the sound bears them out."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from smf.sounds.notes.instruments import NORMALISED_DB
from smf.sounds.notes.velocities import force_db
from smf.sounds.survey import Survey
from smf.stages.prepare.labels.names import layer_readings, noise_named

_MOSTLY = 0.7
_MOST_NUMBERED_LAYERS = 20  # higher numbers are velocities
_SOFTER_DB = 10


def apply_layers(surveys: list[Survey]) -> None:
    claims: dict[tuple[str, str], list[tuple[Survey, float]]] = defaultdict(list)
    for each in surveys:
        if each.velocity is None and each.pitch is not None and not each.not_a_note:
            for kind, value in layer_readings(each.name).items():
                claims[each.group, kind].append((each, value))
    for _, named in sorted(claims.items()):
        if not _is_borne_out(named):
            continue
        values = sorted({value for _, value in named})
        for each, value in named:
            if values[-1] <= _MOST_NUMBERED_LAYERS:  # they share the keyboard's range evenly
                value = 127 * (values.index(value) + 0.5) / len(values)
            each.velocity = each.velocity or round(min(max(value, 1), 127))


def mark_noises(surveys: list[Survey]) -> None:
    """A file that is named as a release is one if it is no note, or far softer or shorter than the notes."""
    notes = [each.take for each in surveys if each.is_notes and not noise_named(each.name)]
    if not notes:
        return
    loudest, seconds = np.median([(take.loudest, take.seconds) for take in notes], axis=0)
    for each in surveys:
        is_slight = each.take.loudest < loudest * 10 ** (-_SOFTER_DB / 20) or each.take.seconds < seconds / 2
        if is_slight or not each.is_notes:
            each.not_a_note = each.not_a_note or noise_named(each.name)


def _is_borne_out(named: list[tuple[Survey, float]]) -> bool:
    """Unless the sound says otherwise, since the layers of a normalised library may differ only in attack."""
    by_pitch = defaultdict(list)
    for each, value in named:
        by_pitch[round(each.pitch or 0)].append((value, max(map(force_db, each.notes))))
    pairs = (pair for layers in by_pitch.values() for pair in combinations(sorted(layers), 2))
    rises = np.array([louder[1] - softer[1] for softer, louder in pairs if softer[0] != louder[0]])
    return bool(len(rises) and np.mean(rises > -NORMALISED_DB) >= _MOSTLY)
