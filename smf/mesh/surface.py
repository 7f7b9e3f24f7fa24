"""The sheet of latent space between four corners, and the mesh that lies on it.

A *place* is a point (u, v) of the sheet, with the corners at 0 and 1. A *setting* is a point of the two
controls, each from 0 to 1. The mesh gives the place of each of its evenly spaced settings.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import interpn

from smf.gan.sampler import Sampler
from smf.mesh import SIZE


def grid(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(len(first), len(second), 2)"""
    return np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1)


STEPS = np.linspace(0, 1, SIZE)
REGULAR = grid(STEPS, STEPS)


def places_at(mesh: np.ndarray, settings: np.ndarray) -> np.ndarray:
    """The places of (n, 2) settings that may lie between the nodes of a (SIZE, SIZE, 2) mesh."""
    return interpn((STEPS, STEPS), mesh, settings)


def corner_weights(points: np.ndarray) -> np.ndarray:
    """(n, 4): the bilinear share of each corner in (..., 2) places or settings."""
    u, v = points.reshape(-1, 2).T
    return np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v], axis=1)


@dataclass(frozen=True)
class Surface:
    sampler: Sampler
    corners: np.ndarray  # (4, latents): (0, 0), (1, 0), (0, 1), (1, 1)
    pitches: range  # what u runs over; empty when unpitched
    blends_spectra: bool = False  # and not latents: a plain morph, which the GAN cannot bend

    def spectrograms(
        self, places: np.ndarray, random: np.random.Generator | None = None, classes: np.ndarray | None = None
    ) -> Iterator[np.ndarray]:
        """At the nearest whole pitch, unless `classes` says which."""
        weights, classes = (
            corner_weights(places),
            self.semitones(places).round() if classes is None else classes,
        )
        if self.blends_spectra:
            return self.sampler.spectrograms(self.corners, classes, random, weights)
        return self.sampler.spectrograms(weights @ self.corners, classes, random)

    def semitones(self, places: np.ndarray) -> np.ndarray:
        """How far above the lowest pitch each place is. Rounded, it is the GAN's pitch class."""
        return np.round(places.reshape(-1, 2)[:, 0] * max(len(self.pitches) - 1, 0), 9)
