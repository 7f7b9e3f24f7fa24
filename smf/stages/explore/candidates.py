"""Candidate sounds: latents that a designer can choose corners from, and the four that are picked for them.

It needs no torch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.ndimage import median_filter

from smf.audio.bands import band_levels, brightness, distances
from smf.audio.stft import DB_PER_UNIT, from_log
from smf.sounds.clips import spread
from smf.stages.gan.sampler import Sampler
from smf.stages.prepare.dataset import Dataset
from smf.support.arrays import ArrayBundle

_MOST_REFERENCES = 2000
_GOOD_SHARE = 0.5
_PITCHES_COMPARED = 7


@dataclass(frozen=True)
class Candidates(ArrayBundle):
    """A row of each array for every candidate, whose number is its row."""

    latents: np.ndarray  # (candidates, latents)
    classes: np.ndarray  # the pitch class that each is heard at
    levels: np.ndarray  # (candidates, bands), in dB
    strangeness: np.ndarray  # dB from the nearest real clip
    nearest: np.ndarray  # that clip's row in the dataset
    unsteadiness: np.ndarray  # how much the loudness moves, in dB
    ringing: np.ndarray  # how far the spectrum's peaks stand above their surroundings, in dB


def draw_candidates(
    sampler: Sampler, dataset: Dataset, count: int, random: np.random.Generator
) -> Candidates:
    latents, classes = sampler.draw(dataset, count, random)
    magnitudes = map(from_log, sampler.spectrograms(latents, classes))
    described = [
        (dataset.kind.clock.levels(magnitude, contour), *_faults(magnitude))
        for magnitude, contour in zip(magnitudes, sampler.contours(latents, classes), strict=True)
    ]
    levels, unsteadiness, ringing = map(np.array, zip(*described, strict=True))
    references = np.array(spread(list(range(len(dataset.clips))), _MOST_REFERENCES))
    real_levels = np.array([dataset.levels(row) for row in references])
    apart = distances(levels, real_levels)
    return Candidates(
        latents, classes, levels, apart.min(1), references[apart.argmin(1)], unsteadiness, ringing
    )


def pick_corners(sampler: Sampler, candidates: Candidates, dataset: Dataset) -> list[int]:
    """The numbers of four good, distinct candidates, in the order of corners. Recordings come first."""
    if suggested := sampler.suggest(candidates.levels):
        return suggested
    kind, recorded = dataset.kind, sampler.recorded(dataset, len(candidates.levels))
    faults = sampler.faults(candidates.unsteadiness, candidates.ringing)
    if recorded >= 4:
        good = _least_faulty([fault[:recorded] for fault in faults])
    else:
        good = _least_faulty([candidates.strangeness, *faults])
        if recorded:
            good = _made_up_to_four(list(range(recorded)), good, candidates.levels)

    def levels_at(pitch_class: int) -> np.ndarray:
        spectrograms = sampler.spectrograms(candidates.latents[good], np.full(len(good), pitch_class))
        return np.array([band_levels(from_log(made)) for made in spectrograms])

    chosen = (
        two_timbres(levels_at, len(kind.pitches)) if kind.pitches else four_textures(candidates.levels[good])
    )
    return good[chosen].tolist()


def _least_faulty(faults: list[np.ndarray]) -> np.ndarray:
    # A candidate is as bad as its worst fault, by rank, so that no threshold depends on the dataset.
    worst_rank = np.max([fault.argsort().argsort() for fault in faults], axis=0)
    return np.argsort(worst_rank, kind="stable")[: max(4, int(len(worst_rank) * _GOOD_SHARE))]


def _made_up_to_four(chosen: list[int], others: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """With those of the others that are least like any chosen so far."""
    while len(chosen) < 4:
        others = np.setdiff1d(others, chosen)
        chosen = [*chosen, others[distances(levels[others], levels[chosen]).min(1).argmax()]]
    return np.array(chosen)


def _faults(magnitude: np.ndarray) -> tuple[float, float]:
    """Unsteadiness and ringing, as `Candidates` defines them."""
    power = np.square(magnitude)
    spectrum = power.mean(0)
    peaks_db = np.minimum(10 * np.log10(spectrum / median_filter(spectrum, 15, mode="mirror")), DB_PER_UNIT)
    loudness_db = 10 * np.log10((power / spectrum).mean(1))
    return float(loudness_db.std()), float(np.average(peaks_db, weights=spectrum**0.5))


def four_textures(levels: np.ndarray) -> list[int]:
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


def two_timbres(levels_at: Callable[[int], np.ndarray], classes: int) -> list[int]:
    """The two timbres that differ most at the pitch where they differ least, each with its nearest twin."""
    compared = np.unique(np.linspace(0, classes - 1, _PITCHES_COMPARED).round())
    by_pitch = [levels_at(int(pitch_class)) for pitch_class in compared]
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
