"""Moves the mesh's nodes until neighbours are equally far apart in sound."""

import numpy as np
import torch
from torch import Tensor

from smf.run.settings import MeshSettings
from smf.sounds.grid import REGULAR, SIZE, STEPS
from smf.stages.mesh import geometry
from smf.stages.mesh.field import Axes, Field, interpolated, neighbours, steps_along, unevenness
from smf.support.console import track

_SWEEPS = 30
_ITERATIONS = 200
_FREE_MARGIN = 0.15  # how far beyond the lines between the corners free edges may go
_SMALLEST_AREA = 0.1  # of a cell's regular area, where the barrier against folds starts


def smooth(exact: Field, axes: Axes, settings: MeshSettings) -> np.ndarray:
    """The (SIZE, SIZE, 2) places of the mesh, with its corners pinned and no cell folded."""
    if settings.rule == "none":
        return REGULAR
    free = settings.edges == "free"
    margin, movable = _FREE_MARGIN if free else 0.0, geometry.movable(axes, free)
    field = interpolated(exact, settings.lattice, axes, margin) if settings.lattice else exact
    if settings.rule == "neighbours":
        mesh = _follow_neighbours(field, movable, settings)
    else:
        mesh = _minimise(field, _respace(field, axes), movable, axes, margin)
    return geometry.unfolded(mesh.numpy())


def _respace(field: Field, axes: Axes) -> Tensor:
    """A first guess: slides the nodes of each line in turn to equal distances along it.

    Descent alone is slow to carry nodes far, and leaves them stranded on either side of a sharp border.
    """
    mesh = REGULAR.copy()
    for _ in range(_SWEEPS):
        for axis in axes:
            distances = steps_along(field(torch.from_numpy(mesh)), axis).movedim(axis, 1).numpy()
            for line, steps in zip(np.moveaxis(mesh, axis, 1), distances, strict=True):
                travelled = np.r_[0, np.cumsum(steps)] / steps.sum()
                even = np.stack([np.interp(STEPS, travelled, each) for each in line.T], axis=1)
                line[1:-1] += (even - line)[1:-1] / 2
    return torch.from_numpy(geometry.unfolded(mesh))


def _minimise(field: Field, start: Tensor, movable: Tensor, axes: Axes, margin: float) -> Tensor:
    """L-BFGS on the unevenness itself. Its line search leaves no step size to tune."""
    shift = torch.zeros_like(start, requires_grad=True)
    optimizer = torch.optim.LBFGS(
        [shift], max_iter=_ITERATIONS, history_size=30, tolerance_change=1e-12, line_search_fn="strong_wolfe"
    )

    def loss() -> Tensor:
        mesh = start + shift * movable / SIZE
        squashed = (1 - geometry.areas(mesh) / _SMALLEST_AREA).relu().square().mean()
        outside = (SIZE * ((mesh - 0.5).abs() - 0.5 - margin)).relu().square().mean()
        # Many meshes are even. Of those, take one without kinks, which would be heard along a control.
        kinks = sum((SIZE * mesh.diff(n=2, dim=axis)).square().mean() for axis in (0, 1))
        total = unevenness(field(mesh), axes, squared=True) + 40 * (squashed + outside) + 0.001 * kinks
        optimizer.zero_grad()
        total.backward()
        return total

    optimizer.step(loss)
    return start + shift.detach() * movable / SIZE


def _follow_neighbours(field: Field, movable: Tensor, settings: MeshSettings) -> Tensor:
    """The paper's equation 1, as its authors ran it: g += δ Σ ‖S' − S‖ (g' − g) over eight neighbours.

    The paper prints g' for (g' − g). δ is `step` over the largest distance, which keeps it stable.
    """
    mesh = torch.from_numpy(REGULAR).clone()
    for _ in track(range(settings.iterations), "Smoothing", settings.iterations):
        pairs = neighbours(field(mesh))
        pull = torch.zeros_like(mesh)
        for here, there, distances in pairs:
            pull[here] += distances[..., None] * (mesh[there] - mesh[here])
        mesh += settings.step / max(distances.max() for *_, distances in pairs) * pull * movable
    return mesh
