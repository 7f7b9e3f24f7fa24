"""Candidate sounds: latents that a designer can choose corners from."""

import numpy as np
from scipy.ndimage import median_filter

from smf.audio.bands import band_levels, distances
from smf.audio.stft import DB_PER_UNIT, from_log
from smf.sounds.clips import spread
from smf.stages.explore.store import Candidates
from smf.stages.gan.sampling import Sampler
from smf.stages.prepare.store import Dataset

_MOST_REFERENCES = 2000
_GOOD_SHARE = 0.5


def draw_candidates(
    sampler: Sampler, dataset: Dataset, count: int, random: np.random.Generator
) -> Candidates:
    latents, classes = sampler.draw(dataset, count, random)
    magnitudes = map(from_log, sampler.spectrograms(latents, classes))
    described = [
        (dataset.kind.levels(magnitude, contour), *_faults(magnitude))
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
    faults = kind.faults(candidates.unsteadiness, candidates.ringing)
    if recorded >= 4:
        good = _least_faulty([fault[:recorded] for fault in faults])
    else:
        good = _least_faulty([candidates.strangeness, *faults])
        if recorded:
            good = _made_up_to_four(list(range(recorded)), good, candidates.levels)

    def levels_at(pitch_class: int) -> np.ndarray:
        spectrograms = sampler.spectrograms(candidates.latents[good], np.full(len(good), pitch_class))
        return np.array([band_levels(from_log(each)) for each in spectrograms])

    return good[kind.arrange_corners(candidates.levels[good], levels_at)].tolist()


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
    return (
        float(loudness_db.std()),
        float(np.average(peaks_db, weights=spectrum**0.5)),
    )
