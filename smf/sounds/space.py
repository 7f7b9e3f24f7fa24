"""A model's controls, and the mesh that lies over them.

A *position* is where the controls stand, each from 0 to 1. A *place* is a point of the latent space between
the corners, which are at 0 and 1. A mesh gives the place of each of its nodes, whose positions are evenly
spaced. Bit i of a corner's number is set where control i is at its high end.

The *anchors* are the places that have a sound of their own: the corners, or where labelled recordings lie.
"""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from smf.engine.controls import Control, at_position
from smf.sounds.places import Position, shares_at

SIDES = {1: 41, 2: 21, 3: 9, 4: 5}  # nodes along each control, by the number of controls
NOTE_SIDES = {1: 9, 2: 5, 3: 3}  # the same in a table of notes, along the named controls


@dataclass(frozen=True)
class Space:
    controls: tuple[Control, ...]
    pitches: range = range(0)  # MIDI numbers along the first control, which are the GAN's classes
    labelled: tuple[Position, ...] = ()  # the recordings' positions, along every control but pitch
    gliding: tuple[int, ...] = ()  # the axes along which one sound glides to another, by equal ratios

    @property
    def axes(self) -> int:
        return len(self.controls)

    @property
    def sides(self) -> tuple[int, ...]:
        return (SIDES[self.axes],) * self.axes

    @property
    def regular(self) -> np.ndarray:
        """(*sides, axes): the nodes' positions."""
        return even_grid(self.sides)

    @property
    def corners(self) -> np.ndarray:
        """(corners, axes): their positions."""
        return (np.arange(2**self.axes)[:, None] >> np.arange(self.axes) & 1).astype(float)

    @property
    def anchors(self) -> np.ndarray:
        """(anchors, axes). A labelled instrument has two, at the ends of pitch."""
        if self.labelled and self.pitches:
            return np.array([(end, *position) for position in self.labelled for end in (0, 1)])
        return np.array(self.labelled) if self.labelled else self.corners

    @property
    def free_axes(self) -> tuple[int, ...]:
        """Those along which smoothing may move nodes. Pitch and named controls keep their units, and a glide
        is even already."""
        axes = () if self.labelled else range(bool(self.pitches), self.axes)
        return tuple(axis for axis in axes if axis not in self.gliding)

    def values(self, position: Iterable[Any]) -> dict[str, Any]:
        """By each control's name."""
        return at_position(self.controls, position)

    def weights(self, places: np.ndarray) -> np.ndarray:
        """(n, anchors): the share of each in (..., axes) places."""
        if not self.labelled:
            return self.corner_weights(places)
        points = places.reshape(-1, self.axes).clip(0, 1)
        shares = interpolate(_node_shares(self.labelled), points[:, bool(self.pitches) :])
        if self.pitches:
            return (shares[..., None] * np.c_[1 - points[:, 0], points[:, 0]][:, None]).reshape(
                len(points), -1
            )
        return shares

    def corner_weights(self, places: np.ndarray) -> np.ndarray:
        """(n, corners): the multilinear share of each in (..., axes) places."""
        points = places.reshape(-1, 1, self.axes)
        return np.where(self.corners, points, 1 - points).prod(2)

    def anchor_at(self, position: Iterable[float]) -> int:
        """The nearest."""
        return int(np.square(self.anchors - [*position]).sum(1).argmin())

    def corner_pitch(self, corner: int) -> int | None:
        return self.pitches[-(corner % 2)] if self.pitches else None

    def classes_at(self, places: np.ndarray) -> np.ndarray:
        """(n,): the GAN's class at each of (..., axes) places, unrounded."""
        return np.round(places.reshape(-1, self.axes)[:, 0] * max(len(self.pitches) - 1, 0), 9)

    def affordable(self, side: int) -> int:
        """The side of a grid over these controls that costs about as much as `side` does over two."""
        return max(2, min(round(side ** (2 / self.axes)), 2 * side - 1))


@lru_cache(maxsize=2)
def _node_shares(labelled: tuple[Position, ...]) -> np.ndarray:
    positions = np.array(labelled)
    return np.apply_along_axis(
        shares_at, -1, even_grid([SIDES[len(positions.T)]] * len(positions.T)), positions
    )


def axes_of(corners: Sized) -> int:
    return len(corners).bit_length() - 1


def is_corner(position: np.ndarray) -> bool:
    return bool((position % 1 == 0).all())


def even_grid(sides: Sequence[int]) -> np.ndarray:
    """(*sides, axes) positions."""
    return np.stack(np.meshgrid(*(np.linspace(0, 1, side) for side in sides), indexing="ij"), axis=-1)


def interpolate(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., values) at (..., axes) points, between the nodes of an even (*sides, values) grid.

    Points past its edges carry the slope on.
    """
    from scipy.interpolate import interpn  # slow to import

    if not nodes.size:
        return np.zeros((*points.shape[:-1], 0), nodes.dtype)
    steps = [np.linspace(0, 1, side) for side in nodes.shape[:-1]]
    values = interpn(steps, nodes, points.reshape(-1, len(steps)), bounds_error=False, fill_value=None)
    return values.reshape(*points.shape[:-1], -1)
