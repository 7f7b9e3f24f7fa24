"""A trained GAN of whole notes, as later stages use it."""

from collections.abc import Iterator

import numpy as np
import torch

from smf.audio import stft
from smf.audio.bands import distances
from smf.sounds.notes import carrier
from smf.sounds.notes.instruments import Instrument
from smf.sounds.notes.kind import Notes
from smf.sounds.notes.shape import DB_PER_UNIT, LEVELS_SIZE, SIZE, Shape
from smf.stages.gan.notes.generator import NoteGenerator, shape_error
from smf.stages.gan.notes.latents import codes, names_of, variations_in
from smf.stages.gan.sampling import Sampler, nearest_latent
from smf.stages.prepare.store import Dataset

_AT_ONCE = 256
_MOST_BLEND = 0.5
_FAR_QUANTILE = 0.85  # the very furthest candidate is the likeliest to be a freak
_KNOWN_DB = 3  # an instrument that the GAN gives this well is left as it was learned
_FIT_RATE, _FIT_LEASH = 0.05, 0.02
_MOST_FITTED = 64


class NoteSampler(Sampler):
    """Its spectrograms have one frame: the carrier's harmonics, on the log scale."""

    may_jump = False

    def __init__(self, generator: NoteGenerator, kind: Notes) -> None:
        self._generator, self._kind, self.latents = generator, kind, generator.latents
        self._device, self._codes = (
            generator.usual.device,
            codes(int(generator.instruments), generator.latents),
        )

    def draw(
        self, dataset: Dataset, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The instruments as recorded, and then variations of them. All are heard near the middle of the
        range."""
        first, spare = self._codes[np.arange(count) % len(self._codes)], variations_in(self.latents)
        latents = first + random.uniform(0, _MOST_BLEND, (count, 1)) * (
            random.choice(self._codes, count) - first
        )
        latents[:, self.latents - spare :] = random.standard_normal((count, spare)).clip(-2, 2)
        latents[: self._recorded(count)] = first[: self._recorded(count)]
        return latents.astype(np.float32), np.full(count, (len(self._kind.pitches) - 1) // 2)

    def suggest(self, levels: np.ndarray) -> list[int]:
        """The best recorded instrument, and the one least like it; or, if there is no other, a variation."""
        apart, recorded = distances(levels[:1], levels)[0], self._recorded(len(levels))
        other = (
            1 + apart[1:recorded].argmax()
            if recorded > 1
            else apart.argsort()[int(_FAR_QUANTILE * len(apart))]
        )
        return [0, 0, int(other), int(other)]

    def origin(self, dataset: Dataset, latent: np.ndarray) -> tuple[str, bool]:
        return nearest_latent([f"{name}/" for name in names_of(dataset)], self._codes, latent)

    @torch.no_grad()
    def contours(self, latents: np.ndarray, classes: np.ndarray) -> np.ndarray:
        layers = len(self._kind.velocities)
        inputs = (
            latents.astype(np.float32).repeat(layers, 0),
            classes.astype(int).repeat(layers),
            np.tile(np.arange(layers), len(latents)),
        )
        parts = zip(
            *(torch.from_numpy(each).to(self._device).split(_AT_ONCE) for each in inputs), strict=True
        )
        shapes = torch.cat([self._generator(*part) for part in parts]).cpu().numpy().reshape(len(latents), -1)
        return np.concatenate(
            [(self._kind.pitches.start + classes)[:, None], shapes], axis=1, dtype=np.float32
        )

    def edge_contours(self, latents: np.ndarray, contours: list[np.ndarray]) -> np.ndarray:
        """At every pitch, since a real instrument is no blend of its lowest note and its highest."""
        classes = np.arange(len(self._kind.pitches))
        along = (classes / classes[-1])[:, None]
        return np.stack(
            [self.contours(low + along * (high - low), classes) for low, high in latents.reshape(2, 2, -1)],
            axis=1,
        )

    def spectrograms(
        self,
        latents: np.ndarray,
        classes: np.ndarray,
        random: np.random.Generator | None = None,
        blends: np.ndarray | None = None,
    ) -> Iterator[np.ndarray]:
        loudest = self.contours(latents if blends is None else blends @ latents, classes)[:, -SIZE:]
        return iter(carrier.fine_structure(Shape.unpack(loudest).harmonics)[:, None] / stft.DB_PER_UNIT)

    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        """No sound: a note is made from its contour alone."""
        return np.zeros(0, np.float32)

    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        """The nearest instrument's latent, refined by descent unless these notes are that instrument."""
        notes, kind = Instrument(contours), self._kind
        rows = np.random.default_rng(0).permutation(len(notes.shapes))[:_MOST_FITTED]
        classes = np.clip(notes.pitches[rows] - kind.pitches.start, 0, len(kind.pitches) - 1).astype(int)
        layers = np.abs(notes.velocities[rows, None] - kind.velocities).argmin(1)
        wanted, pitch, layer = (
            torch.from_numpy(each).to(self._device) for each in (notes.shapes[rows], classes, layers)
        )
        is_level = (torch.arange(SIZE, device=self._device) < LEVELS_SIZE).float()

        def error(latent: torch.Tensor) -> torch.Tensor:
            made = self._generator(latent.expand(len(rows), -1), pitch, layer)
            louder = made[:, :LEVELS_SIZE].amax(1) - wanted[:, :LEVELS_SIZE].amax(
                1
            )  # a corner lends no level
            return shape_error(made, wanted + louder.detach().mean() * is_level, DB_PER_UNIT)

        guess = min(torch.from_numpy(self._codes).to(self._device), key=lambda code: float(error(code)))
        if len(set(classes)) > 1 and error(guess) < _KNOWN_DB:
            return guess.cpu().numpy()
        shift = torch.zeros_like(guess, requires_grad=True)
        optimizer = torch.optim.Adam([shift], _FIT_RATE)
        for step in range(steps):
            optimizer.param_groups[0]["lr"] = _FIT_RATE * (1 - step / steps)
            optimizer.zero_grad()
            (error(guess + shift) + _FIT_LEASH * shift.square().sum()).backward()
            optimizer.step()
        return (guess + shift).detach().cpu().numpy()

    def _recorded(self, candidates: int) -> int:
        return min(len(self._codes), candidates // 2)
