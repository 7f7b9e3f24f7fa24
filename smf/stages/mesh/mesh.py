"""The finished mesh on disk, and the sound of its nodes. It needs no torch."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from smf.audio.framing import NARROW
from smf.audio.reading import read
from smf.run.folder import Run
from smf.sounds.kind import Kind
from smf.sounds.patterns import Blend
from smf.sounds.space import Space, even_grid, interpolate
from smf.support.arrays import ArrayBundle, load_array


@dataclass(frozen=True)
class Mesh(ArrayBundle):
    corners: np.ndarray  # (corners, latents)
    pitches: np.ndarray  # the lowest and highest, or empty
    places: np.ndarray  # (*sides, axes)
    roughness: np.ndarray  # (2, *sides): mean distance to the neighbours, before and after smoothing
    locked: np.ndarray  # whether every take's cycle starts at its first sample
    take_settings: np.ndarray  # (takes, axes): the controls' position in each take, under its stored name
    # (..., values): an even grid of packed contours over the places
    contours: np.ndarray = field(default_factory=lambda: np.zeros((2, 2, 0), np.float32))

    # (takes, values), packed, of hits or machines; and the anchor that each is of, or -1 if it is on a key
    patterns: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    owners: np.ndarray = field(default_factory=lambda: np.zeros(0, int))

    def blend(self, space: Space, places: np.ndarray) -> Blend | None:
        """At (*sides, axes) places."""
        if not self.patterns.size:
            return None
        anchors = [self.patterns[self.owners == anchor] for anchor in range(len(space.anchors))]
        return Blend.of(anchors, space.weights(places.clip(0, 1)).reshape(*places.shape[:-1], -1))

    @property
    def axes(self) -> int:
        return self.places.shape[-1]

    def nearest_takes(self, position: np.ndarray, count: int, among: np.ndarray | None = None) -> np.ndarray:
        """Their rows, the nearest first. `among` names the rows to choose from."""
        rows = np.arange(len(self.take_settings)) if among is None else among
        return rows[np.square(self.take_settings[rows] - position).sum(1).argsort(kind="stable")[:count]]


def read_takes(run: Run) -> np.ndarray:
    """(takes, samples): the clips that the GRU trains on."""
    return load_array(run.takes, mapped=True)


class NodeSounds:
    """A node with no contour has a file. Any other is made from its contour and the takes around it."""

    def __init__(self, run: Run, kind: Kind, checked: Callable[[Path], Path] = lambda path: path) -> None:
        """`checked` is given each path before it is read."""
        self._run, self._clock, self._checked = run, kind.clock, checked
        self._mesh = Mesh.load(checked(run.mesh))
        self._space = kind.space(self._mesh.axes)
        self._nodes = list(np.ndindex(self._mesh.places.shape[:-1]))

    def has(self, smoothed: bool) -> bool:
        first = self._run.mesh_sound(self._nodes[0], smoothed)
        return (self._run.takes if self._clock.has_contour else first).is_file()

    def complete(self) -> bool:
        """Whether the run still holds the takes, and every node's file."""
        files = [] if self._clock.has_contour else map(self._run.mesh_sound, self._nodes)
        return all(path.is_file() for path in (self._run.takes, *files))

    def wav(self, node: tuple[int, ...], smoothed: bool) -> bytes:
        if node not in self._nodes:
            raise FileNotFoundError
        if not self._clock.has_contour:
            return self._checked(self._run.mesh_sound(node, smoothed)).read_bytes()
        # One seed for all nodes, so that a swell goes on as the designer moves from one to the next.
        takes, contour, blend = self._around(node, smoothed, self._clock.auditioned_clips)
        return self._clock.audition(takes, contour, 0, blend)

    def clip(self, node: tuple[int, ...]) -> np.ndarray:
        """As `Clock.steady` gives it."""
        if not self._clock.has_contour:
            return read(self._run.mesh_sound(node), NARROW).excerpts[0]
        (take,), contour, blend = self._around(node, True, 1)
        return self._clock.steady(take, contour, blend)

    def _around(
        self, node: tuple[int, ...], smoothed: bool, count: int
    ) -> tuple[list[np.ndarray], np.ndarray, Blend | None]:
        mesh, takes = self._mesh, load_array(self._checked(self._run.takes), mapped=True)
        place = (mesh.places if smoothed else even_grid(mesh.places.shape[:-1]))[node]
        apart = np.square(interpolate(mesh.places, mesh.take_settings) - place).sum(1)
        nearest = list(takes[apart.argsort(kind="stable")[:count]].astype(np.float32))
        return nearest, interpolate(mesh.contours, place), mesh.blend(self._space, place[None])
