"""Gives a texture mesh the movement in time of the recordings at its corners.

The GAN learns a crackle's colour, but spreads its cracks into an even flutter. The GRU can learn sparse
events if its takes have them, so each take borrows the band envelopes of a clip from each corner.
"""

from collections.abc import Iterator

import numpy as np

from smf.audio.bands import band_envelopes, band_filters
from smf.audio.level import limited
from smf.audio.stft import clip_frames, from_log, inner_stft
from smf.stages.gan.sampler import Random, Renderer, Surface, seeds_for
from smf.support.parallel import thread_map

_DEPTH = 1e-4  # of a band's mean power


def envelopes_of(clips: np.ndarray) -> np.ndarray:
    """(clips, frames, bands) from (clips, samples)."""
    return _envelopes(np.abs(clip_frames(inner_stft(clips))))


def with_movement(
    magnitude: np.ndarray, pools: list[np.ndarray | None], weights: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """`magnitude`, with its long-term spectrum kept, under a blend of one envelope from each corner's pool.

    A corner that is a candidate has no pool, and keeps the GAN's own movement, which is what was heard.
    """
    own = _envelopes(magnitude)
    parts = [(sum(weight for weight, pool in zip(weights, pools, strict=True) if pool is None), own)]
    for weight, pool in zip(weights, pools, strict=True):
        if pool is not None:
            parts.append((weight, np.roll(random.choice(pool), random.integers(len(own)), axis=0)))
    # Unrelated envelopes partly cancel, so the weights are set to keep their variance, not their sum.
    blend = sum(weight * envelope for weight, envelope in parts) / np.linalg.norm(
        [weight for weight, _ in parts]
    )
    moved = magnitude * np.exp((blend - own) @ band_filters().T / 2)
    return (moved * np.sqrt(np.square(magnitude).sum(0) / np.square(moved).sum(0))).astype(np.float32)


def _envelopes(magnitude: np.ndarray) -> np.ndarray:
    """The log of each band's power, about its mean."""
    levels = band_envelopes(magnitude, _DEPTH) * (np.log(10) / 10).item()
    return levels - levels.mean(-2, keepdims=True)


def borrowing(surface: Surface, recordings: list[np.ndarray | None]) -> Renderer:
    pools = [None if clips is None else envelopes_of(clips) for clips in recordings]

    def clip(job: tuple[np.ndarray, np.ndarray, int]) -> np.ndarray:
        magnitude, (weights, seed) = from_log(job[0]), job[1:]
        if any(pool is not None for pool in pools):
            magnitude = with_movement(magnitude, pools, weights, np.random.default_rng(seed))
        return limited(surface.sampler.invert(magnitude))

    def sounds(places: np.ndarray, positions: np.ndarray, random: Random) -> Iterator[np.ndarray]:
        seeds, made = seeds_for(places, random), surface.spectrograms(places, random)
        return thread_map(clip, zip(made, surface.space.weights(positions), seeds, strict=True))

    return Renderer(sounds)
