"""The GAN of whole notes. It learns how the pitch and each harmonic of a bowed or blown note move, and gives
another take for each draw of its noise."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from smf.engine.model_file import TAKE_CHANNELS, TAKE_FRAMES
from smf.run.settings import GanSettings
from smf.sounds.notes.measuring import Recorded
from smf.sounds.notes.wavering import TAKE_SHAPE
from smf.stages.gan.band import BandCritic
from smf.stages.gan.layers import STAGES, Dense, Growth, TimeConv, activate, pixel_norm, pool
from smf.stages.gan.note_sampler import NoteSampler, rows_of
from smf.stages.gan.patches import directions, sliced
from smf.stages.gan.sampler import Sampler
from smf.stages.gan.wgan import Attempt, Wgan
from smf.stages.prepare.dataset import Dataset
from smf.stages.training.transfer import sent

_FRAMES = 128  # of a crop
_KNOT_SEMITONES = 3
_SHARED_NOISES = 8
_POOLS, _PATCH_FRAMES, _DIRECTIONS = (1, 4), 4, 48
_RATE_GAIN = 4  # these networks are far smaller than the others
_PATCH_WEIGHT = 100  # against the critic, for each unit of gan.reconstruction
_AT_ONCE = 16


class MovementGenerator(nn.Module):
    """A harmonic reaches the ear by many paths, so its amplitude is the size of a complex sum.
    Each stage adds noise at twice the last one's rate. Takes are circular."""

    def __init__(self, settings: GanSettings, instruments: int, pitches: int) -> None:
        super().__init__()
        channels, width, parts = settings.channels // 2, settings.channels, 2 * TAKE_CHANNELS
        self.knots, self.channels = pitches // _KNOT_SEMITONES + 2, channels
        self.keys = nn.Parameter(0.1 * torch.randn(instruments, self.knots, width))
        self.from_instrument = Dense(instruments + 1, width, 1)
        self.styles = Dense(width, STAGES * (channels + TAKE_CHANNELS) + 3 * TAKE_CHANNELS, 0.3)
        self.noises = nn.ModuleList(Dense(_SHARED_NOISES, channels, 1) for _ in range(STAGES))
        self.convs = nn.ModuleList(TimeConv(channels, circular=True) for _ in range(STAGES - 1))
        self.to_parts = Dense(channels, parts + TAKE_CHANNELS, 0.2)

    def draw_noise(self, random: np.random.Generator, batch: int, frames: int) -> list[Tensor]:
        """For each stage, (batch, its frames, channels)."""
        shapes = (
            (batch, frames // Growth(stage).coarseness, _SHARED_NOISES + 2 * TAKE_CHANNELS)
            for stage in range(STAGES)
        )
        return [sent(random.standard_normal(shape, np.float32), self.keys.device) for shape in shapes]

    def forward(self, weights: Tensor, pitch: Tensor, noise: list[Tensor]) -> Tensor:
        """(batch, frames, TAKE_CHANNELS), from (batch, instruments) weights and (batch,) pitch classes."""
        place = pitch[:, None] / _KNOT_SEMITONES
        near = (1 - (place - torch.arange(self.knots, device=pitch.device)).abs()).clamp(min=0)
        style = self.from_instrument(torch.cat([weights, 4 * place / self.knots - 2], 1))
        style = self.styles(activate(style + torch.einsum("bi,bk,ikw->bw", weights, near, self.keys)))[
            :, None
        ]
        stages, direct, scale, shift = style.split(
            [style.shape[2] - 3 * TAKE_CHANNELS, *[TAKE_CHANNELS] * 3], 2
        )
        x = own = torch.zeros(())
        for stage, styled in enumerate(stages.chunk(STAGES, 2)):
            added = styled[..., : self.channels] + self.noises[stage](noise[stage][..., :_SHARED_NOISES])
            x = pixel_norm(activate(self.convs[stage - 1](_doubled(x)) + added if stage else added))
            gains = (styled[..., self.channels :] - 1 - stage / 4).exp().repeat(1, 1, 2)
            own = (_doubled(own) if stage else 0) + gains * noise[stage][..., _SHARED_NOISES:]
        shared, level = self.to_parts(x).split([2 * TAKE_CHANNELS, TAKE_CHANNELS], 2)
        real, imaginary = (shared + own).chunk(2, 2)
        size = ((real + functional.softplus(direct)).square() + imaginary.square() + 0.01).sqrt()
        return ((size - 1) * 2 * scale.exp() + level + shift).float()

    @torch.no_grad()
    def takes(self, weights: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """(sounds, TAKE_FRAMES, TAKE_CHANNELS). Each pitch has a draw of noise to itself."""
        made = []
        for start in range(0, len(classes), _AT_ONCE):
            rows = slice(start, start + _AT_ONCE)
            draws = (self.draw_noise(np.random.default_rng(seed), 1, TAKE_FRAMES) for seed in classes[rows])
            inputs = (torch.from_numpy(array[rows]).to(self.keys.device) for array in (weights, classes))
            made.append(self(*inputs, [torch.cat(stage) for stage in zip(*draws, strict=True)]).cpu().numpy())
        return np.concatenate(made)


def _doubled(x: Tensor) -> Tensor:
    """Twice as many frames, by a cubic through four."""
    between = (9 * (x + x.roll(-1, 1)) - x.roll(1, 1) - x.roll(-2, 1)) / 16
    return torch.stack([x, between], 2).flatten(1, 2)


class NoteBatches:
    def __init__(self, dataset: Dataset, settings: GanSettings) -> None:
        self._settings, pitches = settings, dataset.kind.pitches
        notes = [
            (instrument, Recorded.unpack(row))
            for instrument, rows in enumerate(rows_of(dataset))
            for row in dataset.contours[rows]
        ]
        self.instruments = notes[-1][0] + 1
        notes = [pair for pair in notes if pair[1].take.any()] or notes[:1]
        self._owners = np.array([instrument for instrument, _ in notes])
        self._classes = (
            np.array([note.pitch for _, note in notes], int).clip(pitches[0], pitches[-1]) - pitches[0]
        )
        self._takes = np.stack([note.take.reshape(TAKE_SHAPE) for _, note in notes])

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """Two crops of a `take` for each of some notes, with their `weights` and `pitch`."""
        random = np.random.default_rng([self._settings.seed, rank, step, 0])
        rows = random.integers(len(self._takes), size=max(1, self._settings.batch // 4)).repeat(2)
        frames = random.integers(TAKE_SHAPE[0] - _FRAMES + 1, size=(len(rows), 1)) + np.arange(_FRAMES)
        weights = np.eye(self.instruments, dtype=np.float32)[self._owners[rows]]
        return {"take": self._takes[rows[:, None], frames], "weights": weights, "pitch": self._classes[rows]}


class NoteGan(Wgan):
    def __init__(self, settings: GanSettings, real: Dataset, synthetic: Dataset) -> None:
        batches = NoteBatches(real, settings)
        generator = MovementGenerator(settings, batches.instruments, len(real.kind.pitches))
        super().__init__(
            settings, real, batches, generator, None, BandCritic(0, settings.channels // 2, TAKE_CHANNELS)
        )

    def set_learning_rate(self, rate: float) -> None:
        super().set_learning_rate(_RATE_GAIN * rate)

    def attempt(self, batch: dict[str, Tensor], growth: Growth, random: np.random.Generator) -> Attempt:
        real = batch["take"]
        made = self.generator(
            batch["weights"], batch["pitch"], self.generator.draw_noise(random, len(real), _FRAMES)
        )

        def reconstruction() -> Tensor:
            """Each note's patches against its own, which the critic cannot tell from another note's."""
            errors = [
                sliced(
                    [pool(takes, frames).unflatten(0, (-1, 2)) for takes in (made, real)], _directions(random)
                )
                for frames in _POOLS
            ]
            error = torch.stack(errors).mean()
            self.figures |= {"patches": error.detach()}
            return _PATCH_WEIGHT * self.settings.reconstruction * error

        seen = [self.critic.coarsen(takes, growth) for takes in (real, made)]
        return Attempt(seen[0], seen[1], batch["pitch"], reconstruction)

    def sampler(self) -> Sampler:
        return NoteSampler(self._dataset, self.average.takes)

    @staticmethod
    def load(settings: GanSettings, dataset: Dataset, trained: Callable[..., Any]) -> Sampler:
        generator = MovementGenerator(settings, len(rows_of(dataset)), len(dataset.kind.pitches))
        return NoteSampler(dataset, trained(generator).takes)


def _directions(random: np.random.Generator) -> np.ndarray:
    """Some over several harmonics, and one for each alone, which may be a single frame."""
    shapes = directions(random, TAKE_CHANNELS, _PATCH_FRAMES, 1, local=False)
    shapes[:, random.random(TAKE_CHANNELS) < 0.4] = np.eye(_PATCH_FRAMES, 1)
    alone = (shapes[:, None] * np.eye(TAKE_CHANNELS, dtype=np.float32)).reshape(-1, TAKE_CHANNELS)
    return np.c_[
        alone, directions(random, _DIRECTIONS - TAKE_CHANNELS, _PATCH_FRAMES, TAKE_CHANNELS, local=True)
    ]
