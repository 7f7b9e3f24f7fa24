"""The sheet of latent space between four corners. smf/sounds/grid.py defines its places."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smf.sounds.grid import corner_weights, interpolate
from smf.sounds.kind import Kind
from smf.stages.gan.sampling import Sampler


@dataclass(frozen=True)
class Surface:
    sampler: Sampler
    corners: np.ndarray  # (4, latents): (0, 0), (1, 0), (0, 1), (1, 1)
    contours: np.ndarray  # (rows, 2, values), as `Sampler.edge_contours` gives them
    kind: Kind
    blends_spectra: bool = False  # and not latents: a plain morph, which the GAN cannot bend

    def spectrograms(
        self, places: np.ndarray, random: np.random.Generator | None = None, classes: np.ndarray | None = None
    ) -> Iterator[np.ndarray]:
        """(frames, bins) for each of (..., 2) places, at the nearest whole pitch or else `classes`."""
        weights = corner_weights(places)
        classes = self.kind.classes_at(places).round() if classes is None else classes
        if self.blends_spectra:
            return self.sampler.spectrograms(self.corners, classes, random, weights)
        return self.sampler.spectrograms(weights @ self.corners, classes, random)

    def heard(self, places: np.ndarray) -> Iterator[np.ndarray]:
        """The kind's vector for each of (..., 2) places. All share one draw of noise, so only the latent
        differs."""
        return map(
            self.kind.heard, self.spectrograms(places), interpolate(self.contours, places.reshape(-1, 2))
        )

    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        return self.sampler.invert(magnitude)
