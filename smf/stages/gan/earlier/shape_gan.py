"""The GAN of notes without `dataset.partials`: what it is taught, and what later stages get of it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from smf.audio import stft
from smf.run.settings import GanSettings, MeshSettings
from smf.sounds.kind import Kind
from smf.sounds.notes.earlier.harmonic_instruments import HarmonicInstrument
from smf.sounds.notes.earlier.harmonic_shape import COLUMNS, LEVELS_SIZE, SIZE, Shape
from smf.sounds.notes.earlier.harmonic_table import fine_structure, harmonic_carrier
from smf.stages.gan.band import BandCritic
from smf.stages.gan.earlier.shape_generator import (
    ShapeGenerator,
    codes,
    levels_by_age,
    shape_error,
    variations_in,
)
from smf.stages.gan.layers import Growth
from smf.stages.gan.note_sampler import InstrumentSampler, instruments_of
from smf.stages.gan.sampler import Random, Renderer, Sampler, Surface
from smf.stages.gan.wgan import Attempt, Wgan, descend
from smf.stages.prepare.dataset import Dataset

_AS_RECORDED_SHARE = 0.75  # of a batch; the rest is varied, and may be a blend of two instruments
_NOTES_A_CLIP = 2  # a shape is far smaller than a spectrogram, so a batch has more
_ERROR_WEIGHT = 10  # of a dB against the critic, for each unit of gan.reconstruction
_PROBES, _TOLERANCE_DB = 8, 0.05
_AT_ONCE = 256
_KNOWN_DB = 3  # an instrument that the GAN gives this well is left as it was learned
_FIT_RATE, _FIT_LEASH, _MOST_FITTED = 0.05, 0.02, 64
_SMOOTHED_SEMITONES = -3, -1.5, 0, 1.5, 3


class ShapeBatches:
    def __init__(self, dataset: Dataset, settings: GanSettings) -> None:
        self.instruments, self._settings = instruments_of(dataset, HarmonicInstrument), settings
        self._pitches, self._velocities = dataset.kind.pitches, dataset.kind.clock.velocities
        self._codes = codes(len(self.instruments), settings.latents)
        weights = np.sqrt([len(instrument.shapes) for instrument in self.instruments])
        self._weights = weights / weights.sum()

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """`shape` is (batch, SIZE), `latent` (batch, latents), and `pitch` and `layer` (batch,)."""
        random = np.random.default_rng([self._settings.seed, rank, step, 0])
        size, spare = _NOTES_A_CLIP * self._settings.batch, variations_in(self._settings.latents)
        pitches = random.integers(len(self._pitches), size=size)
        layers = random.integers(len(self._velocities), size=size)
        pairs = random.choice(len(self._weights), (size, 2), p=self._weights)
        is_new = random.random(size) > _AS_RECORDED_SHARE
        shares = is_new * np.maximum(random.uniform(-1, 1, size), 0)
        amounts = is_new[:, None] * random.standard_normal((size, spare))
        first, second = self._codes[pairs.T]
        latents = (first + shares[:, None] * (second - first)).astype(np.float32)
        latents[:, latents.shape[1] - spare :] = amounts
        shapes = [
            sum(
                weight * self.instruments[index].varied(self._pitches[pitch], self._velocities[layer], amount)
                for index, weight in zip(pair, (1 - share, share), strict=True)
                if weight
            )
            for pair, share, pitch, layer, amount in zip(pairs, shares, pitches, layers, amounts, strict=True)
        ]
        return {"shape": np.array(shapes, np.float32), "latent": latents, "pitch": pitches, "layer": layers}


class ShapeGan(Wgan):
    """A shape does not show its pitch, so the critic is not asked for it."""

    def __init__(self, settings: GanSettings, real: Dataset, synthetic: Dataset) -> None:
        batches, generator = ShapeBatches(real, settings), ShapeGenerator(settings, real.kind)
        usual = np.mean([instrument.shapes.mean(0) for instrument in batches.instruments], axis=0)
        generator.usual[:] = torch.from_numpy(usual)
        generator.instruments.fill_(len(batches.instruments))
        super().__init__(settings, real, batches, generator, None, BandCritic(0, settings.channels, COLUMNS))
        self.tolerance = _TOLERANCE_DB * settings.converge

    def attempt(self, batch: dict[str, Tensor], growth: Growth, random: np.random.Generator) -> Attempt:
        made = self.generator(batch["latent"], batch["pitch"], batch["layer"], growth)

        def reconstruction() -> Tensor:
            error = shape_error(made, batch["shape"])
            self.figures |= {"error_db": error.detach()}
            return _ERROR_WEIGHT * self.settings.reconstruction * error

        def seen(shapes: Tensor) -> Tensor:
            return self.critic.coarsen(levels_by_age(shapes - self.generator.usual), growth)

        return Attempt(seen(batch["shape"]), seen(made), batch["pitch"], reconstruction)

    def error(self) -> float:
        errors = [
            shape_error(self.average(batch["latent"], batch["pitch"], batch["layer"]), batch["shape"])
            for batch in self.probes(_PROBES)
        ]
        return torch.stack(errors).mean().item()

    def sampler(self) -> Sampler:
        return ShapeSampler(self.average, self._dataset.kind)

    @staticmethod
    def load(settings: GanSettings, dataset: Dataset, trained: Callable[..., Any]) -> Sampler:
        return ShapeSampler(trained(ShapeGenerator(settings, dataset.kind)), dataset.kind)


class ShapeSampler(InstrumentSampler):
    """Its spectrograms have one frame: the carrier's harmonics, on the log scale."""

    def __init__(self, generator: ShapeGenerator, kind: Kind) -> None:
        self._generator, self.latents, self._device = generator, generator.latents, generator.usual.device
        super().__init__(
            kind, codes(int(generator.instruments), generator.latents), variations_in(self.latents)
        )

    @torch.no_grad()
    def contours(self, latents: np.ndarray, classes: np.ndarray) -> np.ndarray:
        layers = len(self._velocities)
        inputs = (
            latents.astype(np.float32).repeat(layers, 0),
            classes.astype(int).repeat(layers),
            np.tile(np.arange(layers), len(latents)),
        )
        parts = zip(
            *(torch.from_numpy(rows).to(self._device).split(_AT_ONCE) for rows in inputs), strict=True
        )
        shapes = torch.cat([self._generator(*part) for part in parts]).cpu().numpy().reshape(len(latents), -1)
        return np.concatenate([(self._pitches.start + classes)[:, None], shapes], axis=1, dtype=np.float32)

    def spectrograms(
        self, latents: np.ndarray, classes: np.ndarray, random: Random = None
    ) -> Iterator[np.ndarray]:
        loudest = Shape.unpack(self.contours(latents, classes)[:, -SIZE:])
        return iter(fine_structure(loudest.harmonics)[:, None] / stft.DB_PER_UNIT)

    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        """The nearest instrument's latent, refined by descent unless these notes are that instrument."""
        notes = HarmonicInstrument(contours)
        rows = np.random.default_rng(0).permutation(len(notes.shapes))[:_MOST_FITTED]
        classes = np.clip(notes.pitches[rows] - self._pitches.start, 0, len(self._pitches) - 1).astype(int)
        layers = np.abs(notes.velocities[rows, None] - self._velocities).argmin(1)
        wanted, pitch, layer, known = (
            torch.from_numpy(array).to(self._device)
            for array in (notes.shapes[rows], classes, layers, self._codes)
        )
        is_level = (torch.arange(SIZE, device=self._device) < LEVELS_SIZE).float()

        def error(latent: Tensor) -> Tensor:
            """A corner lends no level."""
            made = self._generator(latent.expand(len(rows), -1), pitch, layer)
            louder = made[:, :LEVELS_SIZE].amax(1) - wanted[:, :LEVELS_SIZE].amax(1)
            return shape_error(made, wanted + louder.detach().mean() * is_level)

        guess = min(known, key=lambda code: float(error(code)))
        is_known = len(set(classes)) > 1 and error(guess) < _KNOWN_DB
        return descend(guess, error, 0 if is_known else steps, _FIT_RATE, _FIT_LEASH)

    def renderer(
        self, surface: Surface, recordings: list[np.ndarray | None], settings: MeshSettings
    ) -> Renderer:
        """The GRU could not follow what differs between semitones, so that is left to the table."""

        def sounds(places: np.ndarray, positions: np.ndarray, random: Random) -> Iterator[np.ndarray]:
            semitones, last = surface.space.classes_at(places), len(self._pitches) - 1
            nearby = (np.clip(semitones + shift, 0, last).round() for shift in _SMOOTHED_SEMITONES)
            spectra = np.mean(
                [list(surface.spectrograms(places, None, classes)) for classes in nearby], axis=0
            )
            return map(harmonic_carrier, stft.DB_PER_UNIT * spectra[:, 0], self._pitches.start + semitones)

        return Renderer(sounds, locked=True)
