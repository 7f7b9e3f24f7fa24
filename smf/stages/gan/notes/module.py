"""The GAN's batches and training step for whole notes."""

import numpy as np
import torch
from torch import Tensor

from smf.run.settings import GanSettings
from smf.sounds.notes.kind import Notes
from smf.sounds.notes.shape import COLUMNS, DB_PER_UNIT
from smf.stages.gan.band import BandCritic
from smf.stages.gan.growth import GROWN, Growth
from smf.stages.gan.module import Attempt, GanModule, Networks
from smf.stages.gan.notes.generator import NoteGenerator, levels_of, shape_error
from smf.stages.gan.notes.latents import codes, instruments_of, variations_in, varied
from smf.stages.gan.notes.sampler import NoteSampler
from smf.stages.prepare.store import Dataset

_AS_RECORDED_SHARE = 0.75  # of a batch; the rest is varied, and may be a blend of two instruments
_NOTES_A_CLIP = 2  # a shape is far smaller than a spectrogram, so a batch has more
_ERROR_WEIGHT = 10  # of a dB against the critic, for each unit of gan.reconstruction
_PROBES = 8
_TOLERANCE_DB = 0.05


def make_generator(settings: GanSettings, kind: Notes) -> NoteGenerator:
    return NoteGenerator(settings.latents, len(kind.pitches), len(kind.velocities), settings.width)


class NoteBatches:
    def __init__(self, dataset: Dataset, kind: Notes, settings: GanSettings) -> None:
        self.instruments, self._kind, self._settings = instruments_of(dataset), kind, settings
        self._codes = codes(len(self.instruments), settings.latents)
        weights = np.sqrt([len(each.shapes) for each in self.instruments])
        self._weights = weights / weights.sum()

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """`shape` is (batch, SIZE), `latent` (batch, latents), and `pitch` and `layer` (batch,)."""
        random, size = (
            np.random.default_rng([self._settings.seed, rank, step, 0]),
            _NOTES_A_CLIP * self._settings.batch,
        )
        kind, spare = self._kind, variations_in(self._settings.latents)
        pitches, layers = (
            random.integers(len(kind.pitches), size=size),
            random.integers(len(kind.velocities), size=size),
        )
        pairs, is_new = (
            random.choice(len(self._weights), (size, 2), p=self._weights),
            random.random(size) > _AS_RECORDED_SHARE,
        )
        shares, amounts = (
            is_new * np.maximum(random.uniform(-1, 1, size), 0),
            is_new[:, None] * random.standard_normal((size, spare)),
        )
        latents = self._codes[pairs[:, 0]] + shares[:, None] * (
            self._codes[pairs[:, 1]] - self._codes[pairs[:, 0]]
        )
        latents[:, latents.shape[1] - spare :] = amounts
        shapes = [
            sum(
                weight * varied(self.instruments[index], kind.pitches[pitch], kind.velocities[layer], amount)
                for index, weight in zip(pair, (1 - share, share), strict=True)
                if weight
            )
            for pair, share, pitch, layer, amount in zip(pairs, shares, pitches, layers, amounts, strict=True)
        ]
        return {
            "shape": np.array(shapes, np.float32),
            "latent": latents.astype(np.float32),
            "pitch": pitches,
            "layer": layers,
        }


class NoteModule(GanModule):
    def __init__(self, settings: GanSettings, kind: Notes, dataset: Dataset) -> None:
        batches, generator = NoteBatches(dataset, kind, settings), make_generator(settings, kind)
        generator.usual[:] = torch.from_numpy(
            np.mean([each.shapes.mean(0) for each in batches.instruments], axis=0)
        )
        generator.instruments.fill_(len(batches.instruments))
        critic = BandCritic(0, settings.channels, COLUMNS)
        super().__init__(settings, kind, batches, Networks(generator, None, critic))
        self.classes = 0  # a shape does not show its pitch, so the critic is not asked for it
        self._kind, self.tolerance = kind, _TOLERANCE_DB * settings.converge

    def error(self) -> float:
        errors = [
            shape_error(
                self.average(each["latent"], each["pitch"], each["layer"], GROWN), each["shape"], DB_PER_UNIT
            )
            for each in self.probes(_PROBES)
        ]
        return torch.stack(errors).mean().item()

    def _generate(self, batch: dict[str, Tensor], growth: Growth, random: np.random.Generator) -> Attempt:
        made = self.generator(batch["latent"], batch["pitch"], batch["layer"], growth)

        def reconstruction() -> Tensor:
            error = shape_error(made, batch["shape"], DB_PER_UNIT)
            self.figures |= {"error_db": error.detach()}
            return _ERROR_WEIGHT * self.settings.reconstruction * error

        real, fake = (
            self.critic.coarsen(levels_of(each - self.generator.usual), growth)
            for each in (batch["shape"], made)
        )
        return Attempt(real, fake, batch["pitch"], reconstruction)

    def preview(self) -> np.ndarray:
        """The first instrument's steady tone, at four rising pitches."""
        sampler, classes = (
            NoteSampler(self.average, self._kind),
            np.linspace(0, len(self._kind.pitches) - 1, 4).astype(int),
        )
        contours = sampler.contours(codes(1, self.settings.latents).repeat(4, 0), classes)
        return np.concatenate([self._kind.narrow(np.zeros(0), each) for each in contours])
