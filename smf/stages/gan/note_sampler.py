"""What later stages get of whole notes. A latent holds a weight for each instrument, and a few ways of
varying any of them. The shapes come from the instruments' recordings, and the movement from the GAN."""

from collections.abc import Callable, Iterator

import numpy as np

from smf.audio.bands import distances
from smf.run.settings import MeshSettings
from smf.sounds.kind import Kind
from smf.sounds.notes.instruments import VARIATIONS, Instrument
from smf.sounds.notes.measuring import RECORDED_SIZE, Recorded
from smf.sounds.notes.note_table import pack_contour
from smf.sounds.notes.shape import Shape
from smf.sounds.space import NOTE_SIDES, Space, even_grid
from smf.stages.gan.sampler import Corner, Random, Renderer, Sampler, Surface
from smf.stages.prepare.dataset import Dataset

_MOST_BLEND = 0.5
_FAR_QUANTILE = 0.85  # the very furthest candidate is the likeliest to be a freak


def names_of(dataset: Dataset) -> list[str]:
    """An instrument for each label or folder, the best recorded first."""
    names, counts = np.unique([clip.group for clip in dataset.clips], return_counts=True)
    return names[np.argsort(-counts, kind="stable")].tolist()


def rows_of(dataset: Dataset) -> list[np.ndarray]:
    """Each instrument's, among the contours."""
    groups = np.array([clip.group for clip in dataset.clips])
    return [dataset.recordings[groups == name] for name in names_of(dataset)]


def instruments_of(dataset: Dataset, make: type[Instrument] = Instrument) -> list[Instrument]:
    first, *others = (dataset.contours[rows] for rows in rows_of(dataset))
    instrument = make(first)
    return [instrument, *(make(notes, instrument) for notes in others)]


class InstrumentSampler(Sampler):
    def __init__(self, kind: Kind, codes: np.ndarray, variations: int) -> None:
        """`codes` are the instruments' latents, whose last dimensions are the `variations`."""
        self._pitches, self._velocities = kind.pitches, kind.clock.velocities
        self._codes, self._variations, self.latents = codes, variations, codes.shape[1]

    def draw(
        self, dataset: Dataset, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The instruments as recorded, and then variations of them, all in the middle of the range."""
        first, spare = self._codes[np.arange(count) % len(self._codes)], self._variations
        shares = random.uniform(0, _MOST_BLEND, (count, 1))
        latents = first + shares * (random.choice(self._codes, count) - first)
        latents[:, self.latents - spare :] = random.standard_normal((count, spare)).clip(-2, 2)
        latents[: self._recorded(count)] = first[: self._recorded(count)]
        return latents.astype(np.float32), np.full(count, (len(self._pitches) - 1) // 2)

    def own_latents(self, dataset: Dataset) -> dict[str, np.ndarray]:
        return {f"{name}/": code for name, code in zip(names_of(dataset), self._codes, strict=True)}

    def suggest(self, levels: np.ndarray) -> list[int]:
        """The best recorded instrument, and the one least like it; or, if there is no other, a variation."""
        apart, recorded = distances(levels[:1], levels)[0], self._recorded(len(levels))
        other = (
            1 + apart[1:recorded].argmax()
            if recorded > 1
            else apart.argsort()[int(_FAR_QUANTILE * len(apart))]
        )
        return [0, 0, int(other), int(other)]

    def span(self, space: Space, corners: list[Corner]) -> np.ndarray:
        """At every pitch, since a real instrument is no blend of its lowest note and its highest."""
        side = NOTE_SIDES[space.axes - 1] if space.labelled else 2
        places = even_grid([len(self._pitches), *[side] * (space.axes - 1)])
        made = self._mixed(corners, space.weights(places), space.classes_at(places).round().astype(int))
        return made.reshape(*places.shape[:-1], -1)

    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        """No sound: a note is auditioned from its contour alone."""
        return np.zeros(0, np.float32)

    def _mixed(self, corners: list[Corner], weights: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """The contours of (sounds, corners) weights."""
        return self.contours(weights @ np.stack([corner.latent for corner in corners]), classes)

    def _recorded(self, candidates: int) -> int:
        return min(len(self._codes), candidates // 2)


class NoteSampler(InstrumentSampler):
    """A note has no carrier, so its spectrograms and clips are empty."""

    def __init__(self, dataset: Dataset, takes: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> None:
        """`takes` gives one for each row of the instruments' weights, at its pitch's class."""
        self._instruments, self._takes = instruments_of(dataset), takes
        self._recordings = [dataset.contours[rows] for rows in rows_of(dataset)]
        count = len(self._instruments)
        super().__init__(dataset.kind, np.eye(count, count + VARIATIONS, dtype=np.float32), VARIATIONS)

    def spectrograms(
        self, latents: np.ndarray, classes: np.ndarray, random: Random = None
    ) -> Iterator[np.ndarray]:
        return iter(np.zeros((len(latents), 1, 1), np.float32))

    def contours(self, latents: np.ndarray, classes: np.ndarray) -> np.ndarray:
        return self._contours(latents, classes, [*map(self._shapes, latents, classes)])

    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        """The latent of the instrument that has these notes, or else of the one nearest to the first."""
        note, first = Instrument(contours[:1]), contours[0]

        def gap(number: int) -> float:
            if (self._recordings[number] == first).all(1).any():
                return -1
            near = self._instruments[number].shape_at(int(note.pitches[0]), int(note.velocities[0]))
            return float(np.abs(Shape.unpack(near).roots - Shape.unpack(note.shapes[0]).roots).mean())

        return self._codes[min(range(len(self._codes)), key=gap)]

    def renderer(
        self, surface: Surface, recordings: list[np.ndarray | None], settings: MeshSettings
    ) -> Renderer:
        return Renderer(lambda places, *_: iter(np.zeros((len(places), 0), np.float32)), samples=0)

    def _mixed(self, corners: list[Corner], weights: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """A corner that is no instrument of the dataset's is made into one."""
        strangers = [
            None if self._is_known(corner) else Instrument(corner.contours, self._instruments[0])
            for corner in corners
        ]

        def shapes(anchor: int, pitch_class: int) -> np.ndarray:
            if not (stranger := strangers[anchor]):
                return self._shapes(corners[anchor].latent, pitch_class)
            return np.stack(
                [stranger.shape_at(self._pitches[pitch_class], layer) for layer in self._velocities]
            )

        mixed = [
            sum(share * shapes(anchor, pitch_class) for anchor, share in enumerate(row) if share)
            for row, pitch_class in zip(weights.astype(np.float32), classes, strict=True)
        ]
        return self._contours(weights @ np.stack([corner.latent for corner in corners]), classes, mixed)

    def _is_known(self, corner: Corner) -> bool:
        """Whether it is a candidate, or just what its instrument has at its pitches and velocities."""
        if corner.contours.shape[1] != RECORDED_SIZE:
            return True
        keys = {(note.pitch, note.velocity) for note in map(Recorded.unpack, corner.contours)}
        rows = self._recordings[int(corner.latent.argmax())]
        alike = rows[[(note.pitch, note.velocity) in keys for note in map(Recorded.unpack, rows)]]
        return np.array_equal(alike, corner.contours)

    def _weights(self, latents: np.ndarray) -> np.ndarray:
        weights = latents[..., :-VARIATIONS].clip(0)
        weights = np.where(weights.any(-1, keepdims=True), weights, self._codes[0, :-VARIATIONS])
        return (weights / weights.sum(-1, keepdims=True)).astype(np.float32)

    def _shapes(self, latent: np.ndarray, pitch_class: int) -> np.ndarray:
        """(layers, size)"""
        pitch, amounts = self._pitches[int(pitch_class)], latent[-VARIATIONS:].clip(-4, 4)
        return np.sum(
            [
                weight * np.stack([instrument.varied(pitch, layer, amounts) for layer in self._velocities])
                for instrument, weight in zip(self._instruments, self._weights(latent), strict=True)
                if weight
            ],
            axis=0,
        )

    def _contours(self, latents: np.ndarray, classes: np.ndarray, shapes: list) -> np.ndarray:
        takes = self._takes(self._weights(latents), classes.astype(int))
        return np.stack([*map(pack_contour, self._pitches.start + classes, takes, shapes)])
