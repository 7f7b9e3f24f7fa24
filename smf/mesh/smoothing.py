"""Moves the mesh's nodes until neighbours are equally far apart in sound."""

import numpy as np
import torch
from torch import Tensor

from smf.console import track
from smf.mesh import SIZE, geometry
from smf.mesh.field import Field, interpolated, neighbours, unevenness
from smf.mesh.surface import REGULAR
from smf.settings import MeshSettings

_ITERATIONS = 400
_FREE_MARGIN = 0.15  # how far beyond the lines between the corners free edges may go
_SMALLEST_AREA = 0.1  # of a cell's regular area, where the barrier against folds starts


def smooth(exact: Field, pitched: bool, settings: MeshSettings) -> np.ndarray:
    """The (SIZE, SIZE, 2) places of the mesh, with its corners pinned and no cell folded."""
    if settings.rule == "none":
        return REGULAR
    free = settings.edges == "free"
    margin, movable = _FREE_MARGIN if free else 0.0, geometry.movable(pitched, free)
    field = interpolated(exact, settings.lattice, pitched, margin) if settings.lattice else exact
    if settings.rule == "neighbours":
        mesh = _follow_neighbours(field, movable, settings)
    else:
        mesh = _minimise(field, movable, pitched, margin)
    return geometry.unfolded(mesh.numpy())


def _minimise(field: Field, movable: Tensor, pitched: bool, margin: float) -> Tensor:
    """L-BFGS on the unevenness itself. Its line search leaves no step size to tune."""
    regular = torch.from_numpy(REGULAR)
    shift = torch.zeros_like(regular, requires_grad=True)
    optimizer = torch.optim.LBFGS(
        [shift], max_iter=_ITERATIONS, history_size=30, tolerance_change=1e-12, line_search_fn="strong_wolfe"
    )

    def loss() -> Tensor:
        mesh = regular + shift * movable / SIZE
        squashed = (1 - geometry.areas(mesh) / _SMALLEST_AREA).relu().square().mean()
        outside = (SIZE * ((mesh - 0.5).abs() - 0.5 - margin)).relu().square().mean()
        # Many meshes are even. Of those, take one without kinks, which would be heard along a control.
        kinks = sum((SIZE * mesh.diff(n=2, dim=axis)).square().mean() for axis in (0, 1))
        total = unevenness(field(mesh), pitched, squared=True) + 40 * (squashed + outside) + 0.005 * kinks
        optimizer.zero_grad()
        total.backward()
        return total

    optimizer.step(loss)
    return regular + shift.detach() * movable / SIZE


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
