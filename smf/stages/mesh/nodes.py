"""The sound of the mesh's nodes, for the designer and the report. It needs no torch."""

from collections.abc import Callable
from pathlib import Path
from threading import Lock

import numpy as np

from smf.audio.reading import read
from smf.run.folder import Run
from smf.sounds.grid import REGULAR, SIZE, interpolate
from smf.sounds.kind import Kind
from smf.stages.mesh.store import Mesh, read_takes


class NodeSounds:
    """A node with no contour has a file. Any other is made from its contour and the takes around it."""

    def __init__(self, run: Run, kind: Kind, checked: Callable[[Path], Path] = lambda path: path) -> None:
        """`checked` is given each path before it is read."""
        self._run, self._kind, self._checked = run, kind, checked
        self._stored = not kind.contour_size
        self._loading = Lock()
        self._held: tuple[Mesh, np.ndarray, np.ndarray] | None = None

    def has(self, smoothed: bool) -> bool:
        return (self._run.mesh_sound(0, 0, smoothed) if self._stored else self._run.takes).is_file()

    def complete(self) -> bool:
        """Whether the run still holds the takes, and every node's file."""
        files = [self._run.mesh_sound(*node) for node in np.ndindex(SIZE, SIZE)] * self._stored
        return all(path.is_file() for path in (self._run.takes, *files))

    def wav(self, row: int, column: int, smoothed: bool) -> bytes:
        if self._stored:
            return self._checked(self._run.mesh_sound(row, column, smoothed)).read_bytes()
        # One seed for all nodes, so that a swell goes on as the designer moves from one to the next.
        return self._kind.audition(*self._around(row, column, smoothed, self._kind.auditioned_clips), 0)

    def clip(self, row: int, column: int) -> np.ndarray:
        """As `Kind.narrow` gives it."""
        if self._stored:
            return read(self._run.mesh_sound(row, column), self._kind.framing).excerpts[0]
        (take,), contour = self._around(row, column, True, 1)
        return self._kind.narrow(take, contour)

    def _around(
        self, row: int, column: int, smoothed: bool, count: int
    ) -> tuple[list[np.ndarray], np.ndarray]:
        mesh, take_places, takes = self._load()
        place = (mesh.places if smoothed else REGULAR)[row, column]
        nearest = np.square(take_places - place).sum(1).argsort(kind="stable")
        return list(takes[nearest[:count]].astype(np.float32)), interpolate(mesh.contours, place)

    def _load(self) -> tuple[Mesh, np.ndarray, np.ndarray]:
        """The mesh, each take's place, and the takes. Threads may ask at once."""
        with self._loading:
            if not self._held:
                mesh = Mesh.load(self._checked(self._run.mesh))
                self._checked(self._run.takes)
                self._held = mesh, interpolate(mesh.places, mesh.take_settings), read_takes(self._run)
            return self._held
