"""Picks four good, distinct corners when the designer names none."""

from itertools import permutations

import numpy as np

from smf.audio.bands import band_levels, brightness, distances
from smf.audio.stft import from_log
from smf.gan.sampler import Sampler
from smf.mesh.store import Candidates

_GOOD_SHARE = 0.5
_PITCHES_COMPARED = 7


def pick_corners(sampler: Sampler, candidates: Candidates, classes: int) -> list[int]:
    """Candidate numbers, in the order of corners."""
    faults = [candidates.strangeness, candidates.unsteadiness]
    if not classes:
        faults.append(candidates.ringing)  # the GRU holds a tone only where it is given the phase
    # A candidate is as bad as its worst fault, by rank, so that no threshold depends on the dataset.
    worst_rank = np.max([fault.argsort().argsort() for fault in faults], axis=0)
    good = np.argsort(worst_rank, kind="stable")[: max(4, int(len(worst_rank) * _GOOD_SHARE))]
    if classes:
        return good[_two_timbres(sampler, candidates.latents[good], classes)].tolist()
    return good[_four_textures(candidates.levels[good])].tolist()


def _two_timbres(sampler: Sampler, latents: np.ndarray, classes: int) -> list[int]:
    """The two timbres that differ most at the pitch where they differ least, each with its nearest twin."""
    by_pitch = []
    for pitch in np.unique(np.linspace(0, classes - 1, _PITCHES_COMPARED).round()):
        spectrograms = sampler.spectrograms(latents, np.full(len(latents), pitch))
        by_pitch.append(np.array([band_levels(from_log(each)) for each in spectrograms]))
    apart = np.array([distances(levels, levels) for levels in by_pitch])
    contrast = apart.min(0) - np.eye(len(latents))
    shades = brightness(np.array(by_pitch)).mean(0)
    dark, bright = sorted(
        map(int, np.unravel_index(contrast.argmax(), contrast.shape)), key=shades.__getitem__
    )
    chosen = [dark, bright]
    for timbre in dark, bright:
        chosen.append(next(int(i) for i in apart.mean(0)[timbre].argsort() if i not in chosen))
    return [dark, chosen[2], bright, chosen[3]]


def _four_textures(levels: np.ndarray) -> list[int]:
    """Four sounds far from each other, placed so that both controls make a difference all over the mesh."""
    apart = distances(levels, levels)

    def grown(first: int) -> list[int]:
        chosen = [first]
        while len(chosen) < 4:
            room = apart[chosen].min(0)
            room[chosen] = -1
            chosen.append(int(room.argmax()))
        return chosen

    def least_contrast(order: tuple[int, ...]) -> float:
        a, b, c, d = levels[list(order)]
        ends = [a - b, c - d, a - c, b - d, (a + c - b - d) / 2, (a + b - c - d) / 2]
        return float(np.abs(ends).mean(1).min())

    def brightens(order: tuple[int, ...]) -> bool:
        a, b, c, d = brightness(levels[list(order)])
        return bool(b + d >= a + c and c + d >= a + b)

    orders = (
        order for first in range(len(levels)) for order in permutations(grown(first)) if brightens(order)
    )
    return list(max(orders, key=least_contrast))
