"""Automatic corners for notes."""

from collections.abc import Callable

import numpy as np

from smf.audio.bands import brightness, distances

_PITCHES_COMPARED = 7


def two_timbres(levels_at: Callable[[int], np.ndarray], classes: int) -> list[int]:
    """The two timbres that differ most at the pitch where they differ least, each with its nearest twin."""
    compared = np.unique(np.linspace(0, classes - 1, _PITCHES_COMPARED).round())
    by_pitch = [levels_at(int(each)) for each in compared]
    apart = np.array([distances(levels, levels) for levels in by_pitch])
    contrast = apart.min(0) - np.eye(len(apart[0]))
    shades = brightness(np.array(by_pitch)).mean(0)
    dark, bright = sorted(
        map(int, np.unravel_index(contrast.argmax(), contrast.shape)), key=shades.__getitem__
    )
    chosen = [dark, bright]
    for timbre in dark, bright:
        chosen.append(next(int(i) for i in apart.mean(0)[timbre].argsort() if i not in chosen))
    return [dark, chosen[2], bright, chosen[3]]
