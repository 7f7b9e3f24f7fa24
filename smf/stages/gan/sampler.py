"""What later stages ask of a trained GAN: NumPy in, NumPy out. smf/sounds/space.py defines places."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from smf.audio.framing import NARROW, WIDE
from smf.audio.stft import from_log
from smf.engine.bank import triangles
from smf.run.settings import MeshSettings
from smf.sounds.kind import Clock
from smf.sounds.patterns import Blend, Pattern
from smf.sounds.space import Space, interpolate
from smf.sounds.textures.contour import Contour
from smf.stages.prepare.dataset import Dataset

_MOST_RECOLOURING_DB = 9
_AT_ONCE = 64  # contours, since a note's is large
Random = np.random.Generator | None  # gives each sound noise of its own. Without it, all share one draw


@dataclass(frozen=True)
class Corner:
    """The sound of an anchor."""

    latent: np.ndarray
    contours: np.ndarray  # (parts, values), packed: a recording's own, or the GAN's for a candidate
    # (clips, samples) of a recording and its synthetic takes. A candidate has those that it is made from, if
    # the recordings have latents of their own.
    clips: np.ndarray | None = None
    is_recorded: bool = True
    patterns: np.ndarray = field(
        default_factory=lambda: np.zeros((0, 0), np.float32)
    )  # (takes, values), packed


@dataclass(frozen=True)
class Renderer:
    # A clip for each of (n, axes) places, which the controls reach at these positions.
    sounds: Callable[[np.ndarray, np.ndarray, Random], Iterator[np.ndarray]]
    locked: bool = False  # whether every clip's cycle starts at its first sample
    whole_pitches: bool = False  # whether it cannot render those between
    samples: int = NARROW.clip_samples  # of each clip
    margin: float = 0  # how much more of the GRU's takes should lie on the edges and corners


class Sampler(ABC):
    """Latents are (sounds, latents), and classes are each sound's place among the pitches."""

    latents: int
    may_jump = False  # between sounds that it has heard, with nothing between them

    @abstractmethod
    def draw(
        self, dataset: Dataset, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The latents and classes of candidates."""

    def own_latents(self, dataset: Dataset) -> dict[str, np.ndarray]:
        """By name, those that recordings have, or instruments, whose names end in a slash."""
        return {}

    def recorded(self, dataset: Dataset, count: int) -> int:
        """How many of the first of `count` candidates are recordings themselves."""
        return 0

    def faults(self, unsteadiness: np.ndarray, ringing: np.ndarray) -> list[np.ndarray]:
        """Which of these measures of the candidates count against them."""
        return []

    def suggest(self, levels: np.ndarray) -> list[int] | None:
        """Four candidates as corners, given their band levels, if some are known to come first."""
        return None

    @abstractmethod
    def spectrograms(
        self, latents: np.ndarray, classes: np.ndarray, random: Random = None
    ) -> Iterator[np.ndarray]:
        """A (frames, bins) clip for each, on the log scale."""

    @abstractmethod
    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        """The sound of one of those clips."""

    def contours(self, latents: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """(sounds, values), packed."""
        return np.zeros((len(latents), 0), np.float32)

    def span(self, space: Space, corners: list[Corner]) -> np.ndarray:
        """(*sides, values): an even grid of contours over the places, from the sound of each anchor."""
        return np.zeros((*[2] * space.axes, 0), np.float32)

    def gliding(self, space: Space, corners: list[Corner]) -> tuple[int, ...]:
        """For `Space.gliding`."""
        return ()

    @abstractmethod
    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        """The latent that is most like a recording's (clips, samples) and (parts, values) contours."""

    @abstractmethod
    def renderer(
        self, surface: "Surface", recordings: list[np.ndarray | None], settings: MeshSettings
    ) -> Renderer:
        """`recordings` has the (clips, samples) of each corner that has any."""

    def clips(self, latents: np.ndarray, classes: np.ndarray, random: Random = None) -> list[np.ndarray]:
        return [self.invert(from_log(made)) for made in self.spectrograms(latents, classes, random)]

    def audition(self, dataset: Dataset, latent: np.ndarray, pitch_class: int, seed: int) -> bytes:
        """The WAV file that a designer hears of a candidate, whose number is the seed."""
        latents, classes, clock = latent[None], np.array([pitch_class]), dataset.kind.clock
        count = clock.auditioned_clips
        # One clip each shares its noise with the rest, so that only the sounds differ. Several cannot.
        noise = np.random.default_rng(seed) if count > 1 else None
        clips = self.clips(latents.repeat(count, 0), classes.repeat(count), noise)
        return clock.audition(clips, self.contours(latents, classes)[0], seed, *self.blends(dataset, latents))

    def patterns(self, dataset: Dataset, latents: np.ndarray) -> list[np.ndarray]:
        """For each, (takes, values): those of the nearest recording, in the latent's own colour."""
        if not dataset.patterns.size:
            return [dataset.patterns[:0]] * len(latents)
        names, known = zip(*self.own_latents(dataset).items(), strict=True)
        nearest = np.square(latents[:, None] - np.stack(known)).sum(2).argmin(1)
        made, own = (
            Contour.unpack(self.contours(rows, np.zeros(len(rows), int)))
            for rows in (latents, np.stack(known))
        )
        changes = (made.colour - own.colour[nearest]).clip(-_MOST_RECOLOURING_DB, _MOST_RECOLOURING_DB)
        heard = 10 ** (own.colour[nearest] / 10) * triangles(WIDE.bins).sum(0)
        changes -= (
            10 * np.log10(np.average(10 ** (changes / 10), 1, heard))[:, None]
        )  # so it is as loud as before
        return [
            Pattern.unpack(dataset.patterns_of(names[row]))
            .recoloured(change.round(2), dataset.kind.clock.has_hits)
            .pack()
            for row, change in zip(nearest, changes, strict=True)
        ]

    def blends(self, dataset: Dataset, latents: np.ndarray) -> list[Blend | None]:
        return [Blend.of([rows]) for rows in self.patterns(dataset, latents)]

    def origin(self, dataset: Dataset, latent: np.ndarray) -> tuple[str, bool] | None:
        """Which of `own_latents` a latent is nearest to, and whether it is that very one."""
        if not (own := self.own_latents(dataset)):
            return None
        name = min(own, key=lambda name: np.square(own[name] - latent).sum())
        return name, np.allclose(own[name], latent, atol=1e-3)


@dataclass(frozen=True)
class Surface:
    """The latent space between the corners (the paper's section 3)."""

    sampler: Sampler
    space: Space
    clock: Clock
    corners: np.ndarray  # (anchors, latents)
    contours: np.ndarray  # as `Sampler.span` gives them
    blends_spectra: bool = False  # and not latents: a plain morph, which the GAN cannot bend

    def spectrograms(
        self, places: np.ndarray, random: Random = None, classes: np.ndarray | None = None
    ) -> Iterator[np.ndarray]:
        """(frames, bins) for each of (..., axes) places, at the nearest whole pitch or else `classes`."""
        weights = self.space.weights(places)
        classes = self.space.classes_at(places).round() if classes is None else classes
        if not self.blends_spectra:
            return self.sampler.spectrograms(weights @ self.corners, classes, random)
        by_corner = [
            self.sampler.spectrograms(np.tile(corner, (len(weights), 1)), classes, copy.deepcopy(random))
            for corner in self.corners
        ]
        blends = zip(weights.astype(np.float32), *by_corner, strict=True)
        return (np.tensordot(shares, made, 1) for shares, *made in blends)

    def heard(self, places: np.ndarray) -> Iterator[np.ndarray]:
        """The clock's vector for each of (..., axes) places, all with one draw of noise."""
        flat = places.reshape(-1, self.space.axes)
        parts = np.split(flat, range(_AT_ONCE, len(flat), _AT_ONCE))
        contours = chain.from_iterable(interpolate(self.contours, part) for part in parts)
        return map(self.clock.heard, self.spectrograms(places), contours)


def seeds_for(places: np.ndarray, random: Random) -> np.ndarray:
    """One for each of (n, axes) places."""
    return random.integers(2**63, size=len(places)) if random else np.zeros(len(places), int)
