"""What later stages ask of a trained GAN: NumPy in, NumPy out."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from smf.stages.prepare.store import Dataset


class Sampler(ABC):
    """Latents are (sounds, latents), and classes are each sound's place among the pitches."""

    latents: int
    may_jump = True  # between sounds that it has heard, with nothing between them

    @abstractmethod
    def draw(
        self, dataset: Dataset, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The latents and classes of candidates."""

    def recorded(self, dataset: Dataset, count: int) -> int:
        """How many of the first of `count` candidates are recordings themselves."""
        return 0

    def suggest(self, levels: np.ndarray) -> list[int] | None:
        """Four of those as corners, given their band levels, if some are known to be the ones to start
        from."""
        return None

    def origin(self, dataset: Dataset, latent: np.ndarray) -> tuple[str, bool] | None:
        """The recording, or the instrument with a slash after it, that a latent is nearest to, and whether
        it is that one's own. None if they have no latents of their own."""
        return None

    @abstractmethod
    def spectrograms(
        self,
        latents: np.ndarray,
        classes: np.ndarray,
        random: np.random.Generator | None = None,
        blends: np.ndarray | None = None,
    ) -> Iterator[np.ndarray]:
        """A (frames, bins) clip for each class: with its own noise from `random`, or else one draw for all.

        Each has its own latent, or else a row of `blends`, which weighs all the latents' spectrograms.
        """

    @abstractmethod
    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        """The sound of one of those clips."""

    def contours(self, latents: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """(sounds, values), packed."""
        return np.zeros((len(latents), 0), np.float32)

    def edge_contours(self, latents: np.ndarray, contours: list[np.ndarray]) -> np.ndarray:
        """(rows, 2, values): the contours along the first control, at both ends of the second, from the four
        corners' latents and the (parts, values) contours that each came with."""
        return (
            np.stack([each.mean(0) for each in contours])
            .reshape(2, 2, -1 if contours[0].size else 0)
            .swapaxes(0, 1)
        )

    @abstractmethod
    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        """The one latent that sounds most like a recording's (clips, samples) and (parts, values)
        contours."""


def nearest_latent(names: list[str], latents: np.ndarray, latent: np.ndarray) -> tuple[str, bool]:
    """For `Sampler.origin`, from a latent for each name."""
    row = np.square(latents - latent).sum(1).argmin()
    return names[row], np.allclose(latents[row], latent, atol=1e-3)
