"""The generator of notes without `dataset.partials`: a latent, a pitch and a velocity give a shape.

Its five stages grow along the age of a note, from 2 ages to 32. A latent holds a code for each instrument,
and a few ways of varying any of them.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from smf.run.settings import GanSettings
from smf.sounds.kind import Kind
from smf.sounds.notes.earlier.harmonic_shape import (
    AGES,
    COLUMNS,
    DB_PER_UNIT,
    LEVELS_SIZE,
    SIZE,
)
from smf.sounds.notes.instruments import VARIATIONS
from smf.stages.gan.layers import GROWN, STAGES, Dense, Growth, activate, stretch

_VARIATION_GAIN = 3  # so that they are heard among the other dimensions
_HEARD_DB = 60  # under a note's strongest harmonic


class ShapeGenerator(nn.Module):
    usual: Tensor  # (SIZE,): the mean of the recordings' packed shapes
    instruments: Tensor  # how many it has learned

    def __init__(self, settings: GanSettings, kind: Kind) -> None:
        super().__init__()
        latents, width = settings.latents, settings.width
        pitches, layers = len(kind.pitches), len(kind.clock.velocities)
        self.latents, self.pitches, self.layers = latents, pitches, layers
        self.register_buffer("usual", torch.zeros(SIZE))
        self.register_buffer("instruments", torch.ones((), dtype=torch.int64))
        self.from_latent = Dense(latents + 2, width, 0.7)
        # Real notes differ from one key to the next, so each pitch, layer and pair of them has its own input.
        self.from_key = nn.Parameter(torch.randn(pitches + layers + pitches * layers, width) * 0.05)
        self.mapping = nn.ModuleList([Dense(width, width), Dense(width, width)])
        self.to_levels = nn.ModuleList(
            Dense(width, len(AGES) // Growth(stage).coarseness * COLUMNS, 0.2) for stage in range(STAGES)
        )
        self.to_traits = Dense(width, SIZE - LEVELS_SIZE, 0.2)
        for head in *self.to_levels.children(), self.to_traits:
            nn.init.zeros_(next(head.parameters()))

    def forward(self, latent: Tensor, pitch: Tensor, layer: Tensor, growth: Growth = GROWN) -> Tensor:
        """(batch, SIZE) packed shapes, from (batch, latents), and (batch,) pitch classes and layers."""
        code, variations = latent.tensor_split([self.latents - variations_in(self.latents)], dim=1)
        places = torch.stack([pitch / self.pitches, layer / self.layers], dim=1) * 8 - 4
        inputs = torch.cat([code, _VARIATION_GAIN * variations, places], dim=1)
        keys = torch.stack(
            [pitch, self.pitches + layer, self.pitches + self.layers + pitch * self.layers + layer], dim=1
        )
        style = activate(self.from_latent(inputs) + 3 * functional.embedding(keys, self.from_key).sum(1))
        for dense in self.mapping:
            style = style + activate(dense(style)) / 2

        levels = self.to_levels[0](style).unflatten(1, (-1, COLUMNS))
        for stage in range(1, STAGES):
            levels = stretch(levels)
            if stage <= growth.stage:
                detail = self.to_levels[stage](style).unflatten(1, (-1, COLUMNS))
                levels = levels + (growth.blend if stage == growth.stage else 1) * detail
        return self.usual + torch.cat([levels.flatten(1), self.to_traits(style)], dim=1).float()


def levels_by_age(shapes: Tensor) -> Tensor:
    """(batch, AGES, COLUMNS) of (batch, SIZE), in their packed unit."""
    return shapes[:, :LEVELS_SIZE].unflatten(1, (len(AGES), COLUMNS))


def shape_error(made: Tensor, wanted: Tensor) -> Tensor:
    """The mean distance in dB, in which what is too faint to hear counts for little."""
    ours, theirs = made[:, :LEVELS_SIZE], wanted[:, :LEVELS_SIZE]
    under = (theirs.amax(1, keepdim=True) - torch.maximum(ours.detach(), theirs)) * DB_PER_UNIT
    weight = (1 - under / _HEARD_DB).clamp(0.1, 1)
    traits = (made - wanted)[:, LEVELS_SIZE:].abs()
    levels = ((ours - theirs).abs() * weight).sum() / weight.sum()
    return DB_PER_UNIT * (levels + traits[:, :-6].mean() / 10 + traits[:, -6:].mean() / 4)


def variations_in(latents: int) -> int:
    return min(VARIATIONS, latents // 2)


def codes(instruments: int, latents: int) -> np.ndarray:
    """(instruments, latents), far from each other, with no variation."""
    drawn = np.random.default_rng(0).standard_normal((instruments, latents), dtype=np.float32)
    drawn[:, latents - variations_in(latents) :] = 0
    return drawn
