"""A trained GAN of textures, as later stages use it."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from smf.audio import pghi
from smf.audio.framing import NARROW
from smf.audio.stft import from_log, gaussian, inner_stft, to_log
from smf.run.settings import MeshSettings
from smf.sounds.patterns import Pattern
from smf.sounds.space import Space
from smf.sounds.textures.morphing import Morph
from smf.stages.gan.carrier_generator import CarrierGenerator, describe, describe_recordings
from smf.stages.gan.patches import PatchDistance
from smf.stages.gan.sampler import Corner, Random, Renderer, Surface
from smf.stages.gan.spectrograms import SpectrogramSampler
from smf.stages.gan.wgan import descend
from smf.stages.prepare.dataset import Dataset
from smf.support.parallel import thread_map

_REFINEMENTS = 8  # of Griffin-Lim. PGHI alone blurs the events
_RECORDED_SHARE = 1 / 3  # of the candidates, at most
_MOST_BLEND = 0.5
_FIT_RATE, _FIT_FRAMES, _FIT_CROPS = 0.03, 64, 4
_HEARD_CLIPS = 16  # of a corner that is no recording
_MOSTLY_TONES = 0.25  # of the power
_HEADROOM = 2  # in power, over the loudest that was recorded
_CORNER_MARGIN = 0.3  # rare events need far more than a few seconds to learn


class CarrierSampler(SpectrogramSampler):
    _generator: CarrierGenerator

    def draw(
        self, dataset: Dataset, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The recordings' own latents, and then new ones: part of the way to another, and recoloured."""
        spare, recorded = self._generator.space.spare, np.stack(list(self.own_latents(dataset).values()))
        first = recorded[np.resize(random.permutation(len(recorded)), count)]
        shares = random.uniform(0, _MOST_BLEND, (count, 1))
        latents = first + shares * (random.choice(recorded, count) - first)
        latents[:, self.latents - spare :] = random.standard_normal((count, spare))
        kept = self.recorded(dataset, count)
        latents[:kept] = first[:kept]
        return latents.astype(np.float32), np.zeros(count, int)

    def own_latents(self, dataset: Dataset) -> dict[str, np.ndarray]:
        latents = self._generator.space.encode(self._tensor(describe_recordings(dataset)))
        return dict(zip(dataset.textures(), latents.cpu().numpy(), strict=True))

    def recorded(self, dataset: Dataset, count: int) -> int:
        return min(len(dataset.textures()), int(count * _RECORDED_SHARE))

    def faults(self, unsteadiness: np.ndarray, ringing: np.ndarray) -> list[np.ndarray]:
        return [ringing]  # a carrier's unsteadiness is its crackle

    def contours(self, latents: np.ndarray, classes: np.ndarray) -> np.ndarray:
        return self._generator.space.contours(self._tensor(latents)).cpu().numpy()

    def span(self, space: Space, corners: list[Corner]) -> np.ndarray:
        """At every node, since a resonance glides through them."""
        return self._morph(corners).contours(space.weights(space.regular)).reshape(*space.sides, -1)

    def gliding(self, space: Space, corners: list[Corner]) -> tuple[int, ...]:
        morph, axes = self._morph(corners), () if space.labelled else range(space.axes)
        numbers = range(len(corners))
        patterns = [Pattern.unpack(corner.patterns) for corner in corners if corner.patterns.size]
        if any(pattern.seconds.any() or pattern.tonal.max() > _MOSTLY_TONES for pattern in patterns):
            return tuple(axes)  # modes, tones and a cycle's rate always do
        return tuple(axis for axis in axes if all(morph.glides(end, end ^ 1 << axis) for end in numbers))

    def _morph(self, corners: list[Corner]) -> Morph:
        random, classes = np.random.default_rng(0), np.zeros(_HEARD_CLIPS, int)
        carriers = [
            corner.clips
            if corner.is_recorded and corner.clips is not None
            else self.clips(np.tile(corner.latent, (_HEARD_CLIPS, 1)), classes, random)
            for corner in corners
        ]
        return Morph(carriers, [corner.contours.mean(0) for corner in corners])

    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        """At its own level: setting each clip to one would turn down those with a loud event."""
        start = pghi.invert(magnitude, self._backend).astype(np.float32)
        return gaussian(NARROW).griffin_lim(magnitude, start, _REFINEMENTS)

    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        """The recording's place in the latent space, refined by descent on the distance between patches."""
        generator, random, real = self._generator, np.random.default_rng(0), to_log(inner_stft(clips))
        distance = PatchDistance(generator.bed).to(self._device)

        def error(latent: Tensor) -> Tensor:
            rows = random.integers(len(real), size=(2 * _FIT_CROPS, 1))
            frames = random.integers(real.shape[1] - _FIT_FRAMES, size=rows.shape) + np.arange(_FIT_FRAMES)
            made = generator(latent, torch.zeros(0), generator.draw_noise(random, _FIT_CROPS, _FIT_FRAMES))
            return distance(made[None], self._tensor(real[rows, frames][None]), random)

        guess = generator.space.encode(self._tensor(describe(clips, contours.mean(0))[None]))
        return descend(guess, error, steps, _FIT_RATE)

    def renderer(
        self, surface: Surface, recordings: list[np.ndarray | None], settings: MeshSettings
    ) -> Renderer:
        """Its carriers are no louder than the recordings that they stand for.

        The generator's events have a log-normal size, and its losses hardly mind a rare one that is far too
        large. One such take would set the mu-law scale for the whole GRU.
        """
        loudest = np.array([np.max([*map(_powers, clips)], 0) for clips in recordings if clips is not None])

        def clip(job: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
            spectrogram, ceilings = job
            made = self.invert(_compressed(from_log(spectrogram), float(ceilings[0])))
            return made / max(1.0, float(np.sqrt(_powers(made) / ceilings).max()))

        def sounds(places: np.ndarray, positions: np.ndarray, random: Random) -> Iterator[np.ndarray]:
            ceilings = surface.space.weights(places.clip(0, 1)) @ (_HEADROOM * loudest)
            return thread_map(clip, zip(surface.spectrograms(places, random), ceilings, strict=True))

        return Renderer(sounds, margin=_CORNER_MARGIN / (3 if surface.space.labelled else 1))


def _powers(clip: np.ndarray) -> np.ndarray:
    """Of the loudest frame, of the whole clip, and of the loudest sample."""
    squares = np.square(clip)
    return np.array([np.square(np.abs(inner_stft(clip))).sum(1).max(), squares.mean(), squares.max()])


def _compressed(magnitude: np.ndarray, ceiling: float) -> np.ndarray:
    """(frames, bins) with no frame's power above `ceiling`. Every event over the bed shrinks by one ratio in
    dB, so each keeps its shape, and the bed its level."""
    powers = np.square(magnitude).sum(1, keepdims=True)
    if powers.max() <= ceiling:
        return magnitude
    bed = min(float(np.median(powers)), ceiling / _HEADROOM)
    ratio = np.log(ceiling / bed) / np.log(float(powers.max()) / bed)
    return (magnitude * np.maximum(powers / bed, 1) ** ((ratio - 1) / 2)).astype(np.float32)
