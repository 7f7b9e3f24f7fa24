"""Candidate sounds: latents that a designer can choose corners from."""

import numpy as np
from scipy.ndimage import median_filter

from smf.audio.bands import band_levels, distances
from smf.audio.stft import DB_PER_UNIT, from_log, inner_stft
from smf.dataset.clips import spread
from smf.dataset.store import Dataset
from smf.gan.batches import clip_profiles
from smf.gan.sampler import Sampler
from smf.mesh.store import Candidates

_ENCODED_SHARE = 2 / 3  # near the recordings; the rest come from the prior, and may surprise
_MOST_REFERENCES = 2000


def draw_candidates(
    sampler: Sampler, dataset: Dataset, count: int, random: np.random.Generator
) -> Candidates:
    odds = dataset.weights()
    clips = random.choice(len(odds), count, p=odds / odds.sum())
    classes = dataset.classes[clips]
    latents = random.standard_normal((count, sampler.latents), dtype=np.float32)
    encoded = np.unique(clips, return_index=True)[1]  # a clip's first draw only, so that none repeats
    encoded = np.sort(encoded)[: int(count * _ENCODED_SHARE) if sampler.can_encode else 0]
    if len(encoded):
        latents[encoded] = sampler.encode(clip_profiles(dataset.audio[clips[encoded]]), classes[encoded])

    described = [_describe(from_log(each)) for each in sampler.spectrograms(latents, classes)]
    levels, unsteadiness, ringing = map(np.array, zip(*described, strict=True))
    references = np.array(spread(list(range(len(dataset.clips))), _MOST_REFERENCES))
    real_levels = np.array([band_levels(np.abs(inner_stft(dataset.audio[i]))) for i in references])
    apart = distances(levels, real_levels)
    return Candidates(
        latents, classes, levels, apart.min(1), references[apart.argmin(1)], unsteadiness, ringing
    )


def _describe(magnitude: np.ndarray) -> tuple[np.ndarray, float, float]:
    power = np.square(magnitude)
    spectrum = power.mean(0)
    peaks_db = np.minimum(10 * np.log10(spectrum / median_filter(spectrum, 15, mode="mirror")), DB_PER_UNIT)
    loudness_db = 10 * np.log10((power / spectrum).mean(1))
    return (
        band_levels(magnitude),
        float(loudness_db.std()),
        float(np.average(peaks_db, weights=spectrum**0.5)),
    )
